import type { Resource } from '../../specs/resource.ts';
import type { Snapshot, Tx } from '../../state/store.ts';
import { getAgent } from '../../state/tables/agents.ts';
import { issues, openIssuesOf } from '../../state/tables/issues.ts';
import { findResource, resourceOutlines } from '../../state/tables/resources.ts';
import { liveRuns } from '../../state/tables/runs.ts';
import { queuedWakesOf } from '../../state/tables/wakes.ts';
import type { Action, ResourceAction } from '../actions.ts';
import { apply } from '../apply/index.ts';
import { forgive } from '../rules/agent-faults.ts';
import { declareIssue, redeclareIssue, removeAgent, removeIssue } from '../rules/declarations.ts';
import { diffRevision, whyHold } from '../rules/revision.ts';

export async function compareRevision(db: Snapshot, declared: Resource[]) {
  const stored = await resourceOutlines(db);
  const changes = diffRevision(declared, stored);
  return { changes, hold: whyHold(changes, stored) };
}

/** Each change takes its consequences with it, so that the next one is judged on the result. */
export async function applyChanges(tx: Tx, changes: ResourceAction[]): Promise<void> {
  for (const change of changes) await apply(tx, [change, ...(await consequencesOf(tx, change))]);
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
  return removeAgent(change.name, {
    runs: (await liveRuns(db)).filter((run) => run.agent === change.name),
    wakes: await queuedWakesOf(db, change.name),
    issues: await openIssuesOf(db, change.name),
  });
}
