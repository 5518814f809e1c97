import type { IssueSpec } from '../../specs/kinds/issue.ts';
import { type Issue, isFinished } from '../../state/tables/issues.ts';
import type { Run } from '../../state/tables/runs.ts';
import type { Wake } from '../../state/tables/wakes.ts';
import type { Action } from '../actions.ts';

export function declareIssue(name: string, spec: IssueSpec): Action[] {
  const issue = { name, ...ownedByGit(spec), ...assigneeOf(spec), ...statusOf(spec) };
  return [{ type: 'create_issue', issue, reason: 'declared in git' }, ...declareBlockers(name, null, spec)];
}

/**
 * Each field has one owner. Status and assignee are shared: git's value takes effect when it changes,
 * and is never asserted again. `before` is null when git takes over an issue made at run time.
 */
export function redeclareIssue(issue: Issue, before: IssueSpec | null, spec: IssueSpec): Action[] {
  const { name } = issue;
  const edit = { ...ownedByGit(spec), archivedAt: null, beforeRemoval: null };
  const actions: Action[] = [
    { type: 'edit_issue', issue: name, edit, reason: 'changed in git' },
    ...declareBlockers(name, before, spec),
  ];

  const reassigned = !sameAssignee(before ?? {}, spec) && !sameAssignee(issue, spec);
  if (reassigned) {
    const { assigneeAgent: agent, assigneeUser: user } = assigneeOf(spec);
    actions.push({ type: 'assign_issue', issue: name, agent, user, reason: 'reassigned in git' });
  }

  if ((before?.status ?? 'todo') !== spec.status) {
    // Blockers that it had already are not what this commit blocks it for.
    const blockedBy = spec.blockedBy.filter((blocker) => !before?.blockedBy.includes(blocker));
    actions.push({
      type: 'set_status',
      issue: name,
      ...statusOf({ ...spec, blockedBy }),
      reason: 'declared in git',
    });
  } else if (issue.beforeRemoval) {
    const { status, wait } = issue.beforeRemoval;
    // Its approvals were cancelled with it, and its checkout is gone.
    const restarts =
      status === 'in_progress' || wait?.on === 'approval' || (reassigned && status !== 'backlog');
    const resumed = restarts ? { status: 'todo' as const } : { status, wait };
    actions.push({ type: 'set_status', issue: name, ...resumed, reason: 'back in git' });
  }
  return actions;
}

export function removeIssue(issue: Issue, now: number): Action[] {
  const { name, status, wait } = issue;
  const reason = 'removed from git';
  if (isFinished(status)) return [{ type: 'edit_issue', issue: name, edit: { archivedAt: now }, reason }];
  return [
    { type: 'set_status', issue: name, status: 'cancelled', reason },
    { type: 'edit_issue', issue: name, edit: { archivedAt: now, beforeRemoval: { status, wait } }, reason },
  ];
}

/** Its declared issues have been reassigned or removed by now, so those left were made or claimed at run time. */
export function removeAgent(name: string, work: { runs: Run[]; wakes: Wake[]; issues: Issue[] }): Action[] {
  const reason = `agent ${name} was removed from git`;
  return [
    ...work.runs.map((run): Action => ({ type: 'stop_run', run, reason })),
    ...work.wakes.map((wake): Action => ({ type: 'skip_wake', wake, reason })),
    ...work.issues.map((issue) => blockOrphan(issue, reason)),
  ];
}

export function blockOrphan({ name }: Issue, reason: string): Action {
  const comment = `Blocked because ${reason}.\nGive it to another agent with: reeve issue assign ${name} --agent NAME`;
  return { type: 'block_issue', issue: name, reason, comment };
}

function ownedByGit({ title, description, priority, parent, runSpec, project }: IssueSpec) {
  return {
    origin: 'git' as const,
    title,
    description,
    priority,
    parent: parent ?? null,
    runSpec: runSpec ?? null,
    project: project ?? null,
  };
}

interface Assigned {
  assigneeAgent?: string | null | undefined;
  assigneeUser?: string | null | undefined;
}

function assigneeOf({ assigneeAgent, assigneeUser }: Assigned) {
  return { assigneeAgent: assigneeAgent ?? null, assigneeUser: assigneeUser ?? null };
}

function sameAssignee(one: Assigned, other: Assigned): boolean {
  const [a, b] = [assigneeOf(one), assigneeOf(other)];
  return a.assigneeAgent === b.assigneeAgent && a.assigneeUser === b.assigneeUser;
}

function statusOf({ status, assigneeAgent, blockedBy }: IssueSpec): Pick<Issue, 'status' | 'wait'> {
  // An agent's issue reaches `in_progress` only by checkout.
  if (status === 'in_progress' && assigneeAgent) return { status: 'todo', wait: null };
  if (status !== 'blocked') return { status, wait: null };
  if (blockedBy.length > 0)
    return { status, wait: { on: 'issue', who: null, what: 'its blockers to be done' } };
  return { status, wait: { on: 'person', who: null, what: 'it is declared blocked in git' } };
}

function declareBlockers(issue: string, before: IssueSpec | null, { blockedBy }: IssueSpec): Action[] {
  if ((before?.blockedBy ?? []).join() === blockedBy.join()) return [];
  return [{ type: 'declare_blockers', issue, blockers: blockedBy, reason: 'declared in git' }];
}
