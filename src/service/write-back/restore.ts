import type { Action } from '../../../reconciler/actions.ts';
import { apply } from '../../../reconciler/apply/index.ts';
import { cancelNotifications } from '../../../reconciler/apply/notifications.ts';
import { removeIssue } from '../../../reconciler/rules/declarations.ts';
import { holdFor } from '../../../reconciler/rules/holds.ts';
import type { IssueStatus } from '../../../specs/kinds/issue.ts';
import type { Resource } from '../../../specs/resource.ts';
import type { Tx } from '../../../state/store.ts';
import { findAgent } from '../../../state/tables/agents.ts';
import { addBlocker, type Issue, isFinished, issues } from '../../../state/tables/issues.ts';
import { findResource } from '../../../state/tables/resources.ts';
import { routineStates } from '../../../state/tables/routines.ts';
import type { IssueReport, Report } from './report.ts';

const reason = 'restored from the status branch';

const LOSSES = {
  receipts: 'it had been started, and its receipts were lost with the state folder',
  description: 'it was made at run time, and its title and description were lost with the state folder',
  wait: 'what it waited for was lost with the state folder',
  agent: 'its agent is no longer in git',
};

/** Brings a report into a store that has just been given its first revision, in that same transaction. */
export async function restore(tx: Tx, report: Report, declared: Resource[]): Promise<void> {
  const issueName = renames(declared, 'Issue', report.issues);
  const agentName = renames(declared, 'Agent', new Map());
  const routineName = renames(declared, 'Routine', report.routines);

  for (const [name, { lastSlot }] of report.routines)
    await routineStates.update(tx, routineName(name), { lastSlotAt: Date.parse(lastSlot), nextSlotAt: null });

  for (const [name, entry] of report.issues) {
    const { agent, routine } = entry;
    const renamed = { ...entry, agent: agent && agentName(agent), routine: routine && routineName(routine) };
    await restoreIssue(tx, issueName(name), renamed);
  }
  for (const [name, { blockedBy = [] }] of report.issues) {
    for (const blocker of blockedBy) await addBlocker(tx, issueName(name), issueName(blocker), 'runtime');
  }
}

/** Follows a rename that git made after the report was written. */
function renames(declared: Resource[], kind: Resource['kind'], reported: Map<string, unknown>) {
  const renamed = declared.filter((it) => it.kind === kind && it.previousName && !reported.has(it.name));
  const names = new Map(renamed.map(({ previousName, name }) => [previousName, name]));
  return (name: string) => names.get(name) ?? name;
}

async function restoreIssue(tx: Tx, name: string, entry: IssueReport): Promise<void> {
  const spec = (await findResource(tx, 'Issue', name))?.spec;
  const isRemoved = !spec && entry.origin === undefined;
  if (isRemoved && !isFinished(entry.status) && !entry.started) return;
  const hasAgent = (await findAgent(tx, entry.agent ?? null)) !== null;
  const template = (await findResource(tx, 'Routine', entry.routine ?? null))?.spec.issue;
  if (!(await issues.find(tx, name))) await apply(tx, [recreate(name, entry, template, hasAgent)]);

  const issue = await issues.get(tx, name);
  const changedInGit = spec && !entry.removed && spec.status !== (entry.declared ?? 'todo');
  const status = changedInGit ? issue.status : entry.status;
  const loss = lossOf(issue, status, entry, { hasText: Boolean(spec ?? template), hasAgent });

  if (spec && !issue.assigneeAgent && !issue.assigneeUser && (hasAgent || entry.user))
    await issues.update(tx, name, { assigneeAgent: entry.agent ?? null, assigneeUser: entry.user ?? null });
  if (loss) {
    const caution =
      loss === 'receipts' ? ' Another run may repeat a side effect, so check what it has done.' : '';
    const comment = `Restored from the status branch, where it was ${entry.status}. Blocked because ${LOSSES[loss]}.${caution}\nTo run it: reeve issue retry ${name}`;
    if (loss === 'receipts') await apply(tx, [holdFor('restored', name)]);
    await apply(tx, [{ type: 'block_issue', issue: name, reason: LOSSES[loss], comment }]);
  } else if (status !== issue.status) {
    await apply(tx, [{ type: 'set_status', issue: name, status, reason }]);
  }
  // That was news to the store which was lost. A host that keeps no state must not repeat it at every start.
  if (entry.status === 'blocked' || entry.status === 'in_review') await cancelNotifications(tx, reason, name);
  if (isRemoved) await apply(tx, removeIssue(await issues.get(tx, name), tx.now));
}

/** Why an issue cannot simply go on where it was, if it cannot. */
function lossOf(
  issue: Issue,
  status: IssueStatus,
  entry: IssueReport,
  { hasText, hasAgent }: { hasText: boolean; hasAgent: boolean },
): keyof typeof LOSSES | null {
  if (isFinished(status)) return null;
  if (entry.started || (status === 'in_progress' && issue.assigneeAgent)) return 'receipts';
  if (!hasText) return 'description';
  if (entry.agent && !hasAgent && issue.origin !== 'git') return 'agent';
  return status === 'blocked' && issue.status !== 'blocked' ? 'wait' : null;
}

function recreate(
  name: string,
  entry: IssueReport,
  template: Pick<Issue, 'title' | 'description' | 'priority'> | undefined,
  hasAgent: boolean,
): Action {
  const { title = name, description = '', priority = 'medium' } = template ?? {};
  const issue = {
    ...{ name, title, description, priority },
    origin: entry.origin ?? 'git',
    status: isFinished(entry.status) ? entry.status : 'todo',
    assigneeAgent: hasAgent ? (entry.agent ?? null) : null,
    assigneeUser: entry.user ?? null,
    routine: entry.routine ?? null,
    runSpec: entry.runSpec ?? null,
  } as const;
  return { type: 'create_issue', issue, reason };
}
