import { isFinished, isWorkable } from '../../state/tables/issues.ts';
import type { Run } from '../../state/tables/runs.ts';
import type { IssueView } from '../views.ts';
import { callInTheWay } from './open-calls.ts';

/**
 * Where an issue stands. Only `ready` and `stranded` ask Reeve to act: in every other case the work
 * is over, under way, or waits for something that has a name.
 */
export type Situation =
  | 'finished'
  | 'running'
  | 'backlog'
  | 'awaiting_call'
  | 'awaiting_blockers'
  | 'awaiting_approval'
  | 'delivering'
  | 'queued'
  | 'blocked'
  | 'in_review'
  | 'with_person'
  | 'unassigned'
  | 'ready'
  | 'resting'
  | 'stranded';

export function situationOf({
  issue,
  blockers,
  pendingApprovals,
  queuedWake,
  lastRun,
  openCalls,
  delivery,
}: IssueView): Situation {
  if (isFinished(issue.status)) return 'finished';
  if (issue.executionRunId !== null) return 'running';
  if (issue.status === 'backlog') return 'backlog';
  if (callInTheWay(openCalls)) return 'awaiting_call';
  if (blockers.length > 0) return 'awaiting_blockers';
  if (pendingApprovals.length > 0) return 'awaiting_approval';
  if (delivery?.request && isWorkable(issue.status)) return 'delivering';
  if (queuedWake) return 'queued';
  if (issue.status === 'blocked' || issue.status === 'in_review') return issue.status;
  if (issue.assigneeUser !== null) return 'with_person';
  if (issue.assigneeAgent === null) return 'unassigned';
  if (issue.status === 'in_progress') return 'stranded';
  if (!lastRun) return 'ready';
  const leftOnPurpose =
    lastRun.status === 'succeeded' && lastRun.liveness !== 'empty' && !isRecovery(lastRun);
  return leftOnPurpose ? 'resting' : 'stranded';
}

export function isRecovery({ reason }: Pick<Run, 'reason'>): boolean {
  return reason === 'assignment_recovery' || reason === 'continuation';
}
