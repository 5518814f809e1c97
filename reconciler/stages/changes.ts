import type { Kind, Resource } from '../../specs/resource.ts';
import { batchesOf } from '../../state/lists.ts';
import type { Snapshot, Tx } from '../../state/store.ts';
import { agentsNamed, getAgent } from '../../state/tables/agents.ts';
import { issues, issuesByParent, openIssuesOf } from '../../state/tables/issues.ts';
import { findResource, resourceOutlines, resourcesByName } from '../../state/tables/resources.ts';
import { routineStates } from '../../state/tables/routines.ts';
import { liveRuns } from '../../state/tables/runs.ts';
import { queuedWakesOf } from '../../state/tables/wakes.ts';
import type { Action, ResourceAction } from '../actions.ts';
import { apply } from '../apply/index.ts';
import { readIssuesAhead } from '../apply/read-ahead.ts';
import { forgive } from '../rules/agent-faults.ts';
import { declareIssue, redeclareIssue, removeAgent, removeIssue } from '../rules/declarations.ts';
import { diffRevision, whyHold } from '../rules/revision.ts';

const CHANGES_READ_AHEAD = 2048;

export async function compareRevision(db: Snapshot, declared: Resource[]) {
  const stored = await resourceOutlines(db);
  const changes = diffRevision(declared, stored);
  return { changes, hold: whyHold(changes, stored) };
}

/** Each change takes its consequences with it, so that the next one is judged on the result. */
export async function applyChanges(tx: Tx, changes: ResourceAction[]): Promise<void> {
  const renames = changes.filter(({ type }) => type === 'rename_resource');
  const rest = changes.filter((change) => change.type !== 'rename_resource');
  await apply(tx, renames);
  for (const batch of batchesOf(rest, CHANGES_READ_AHEAD)) {
    if (tx.isShared) await readChangesAhead(tx, batch);
    for (const change of batch) await apply(tx, [change, ...(await consequencesOf(tx, change))]);
  }
}

/** A few queries for all of them, in place of a few for each. */
async function readChangesAhead(tx: Tx, changes: Exclude<ResourceAction, { type: 'rename_resource' }>[]) {
  const all = changes.map((change) =>
    'resource' in change
      ? { ...change.resource, isNew: change.change === 'create' }
      : { ...change, isNew: false },
  );
  const namesOf = (kind: Kind, isNew: boolean) =>
    all.filter((each) => each.kind === kind && each.isNew === isNew).map(({ name }) => name);
  await Promise.all([
    resourcesByName.readAhead(
      tx,
      all.filter(({ kind, isNew }) => !isNew || kind === 'Routine').map(({ kind, name }) => [kind, name]),
    ),
    issues.byKey.readAhead(tx, namesOf('Issue', true)),
    issuesByParent.readAhead(tx, namesOf('Issue', true)),
    readIssuesAhead(tx, namesOf('Issue', false)),
    agentsNamed(tx, namesOf('Agent', false)),
    routineStates.byKey.readAhead(tx, [...namesOf('Routine', true), ...namesOf('Routine', false)]),
  ]);
}

async function consequencesOf(db: Snapshot, change: ResourceAction): Promise<Action[]> {
  if (change.type === 'declare_resource' && change.resource.kind === 'Issue') {
    const { name, spec } = change.resource;
    const issue = await issues.find(db, name);
    if (!issue) return declareIssue(name, spec);
    return redeclareIssue(issue, (await findResource(db, 'Issue', name))?.spec ?? null, spec);
  }
  if (change.type === 'declare_resource' && change.resource.kind === 'Agent' && change.change !== 'create')
    return forgive(await getAgent(db, change.resource.name), 'it was changed in git');
  if (change.type !== 'archive_resource') return [];
  if (change.kind === 'Issue') return removeIssue(await issues.get(db, change.name), db.now);
  if (change.kind !== 'Agent') return [];
  const { name } = change;
  const [live, wakes, open] = await Promise.all([
    liveRuns(db),
    queuedWakesOf(db, name),
    openIssuesOf(db, name),
  ]);
  return removeAgent(name, { runs: live.filter((run) => run.agent === name), wakes, issues: open });
}
