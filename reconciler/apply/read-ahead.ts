import type { Tx } from '../../state/store.ts';
import { agentsNamed } from '../../state/tables/agents.ts';
import { pendingApprovalsFor } from '../../state/tables/approvals.ts';
import { openCallsOf } from '../../state/tables/calls.ts';
import { commentsOfPeople } from '../../state/tables/comments.ts';
import { issues, unresolvedBlockers } from '../../state/tables/issues.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { fleetSpec } from '../../state/tables/resources.ts';
import { type Run, runs } from '../../state/tables/runs.ts';
import { defaultTaskKey, queuedByTask, queuedWakesForIssues } from '../../state/tables/wakes.ts';
import type { Action } from '../actions.ts';
import { observeRun, observeWorld } from '../observe.ts';

/**
 * Appliers read one row at a time, and in a shared store each read is a round trip with the write lock held.
 * So what they are likely to ask for is read for all of them at once. A row that is left out only costs its trip.
 */
export async function readAhead(tx: Tx, actions: readonly Action[]): Promise<void> {
  if (!tx.isShared) return;
  const wakes = actions.flatMap((action) => (action.type === 'wake_agent' ? [action.wake] : []));
  const tasks = wakes.map(({ agent, issue = null, taskKey }) => [agent, taskKey ?? defaultTaskKey(issue)]);
  const names = actions.flatMap((action) =>
    action.type === 'set_status' || action.type === 'block_issue' ? [action.issue] : [],
  );
  await Promise.all([queuedByTask.readAhead(tx, tasks), readIssuesAhead(tx, names)]);
}

/** What is looked at to start, meter or settle a run. `run` may be out of date. */
export async function readRunAhead(tx: Tx, run: Run): Promise<void> {
  if (!tx.isShared) return;
  const names = run.issue === null ? [] : [run.issue];
  const isAtGate = run.status === 'queued' && names.length > 0;
  await Promise.all([
    observeRun(tx, run),
    observeWorld(tx),
    readIssuesAhead(tx, names),
    ...(isAtGate
      ? [unresolvedBlockers(tx, names), openCallsOf(tx, [run.jobId])]
      : [commentsOfPeople.readAhead(tx, names)]),
  ]);
}

/** What a change of these issues' status looks at. */
export async function readIssuesAhead(tx: Tx, names: string[]): Promise<void> {
  if (names.length === 0) return;
  const [found] = await Promise.all([
    issues.byKey.findAll(tx, names),
    queuedWakesForIssues(tx, names),
    pendingApprovalsFor(tx, names),
    fleetSpec(tx),
  ]);
  await Promise.all([
    runs.byKey.readAhead(
      tx,
      found.map(({ executionRunId }) => executionRunId),
    ),
    jobs.byKey.readAhead(
      tx,
      found.map(({ jobId }) => jobId),
    ),
    agentsNamed(
      tx,
      found.map(({ assigneeAgent }) => assigneeAgent),
    ),
  ]);
}
