import { storeReceipt } from '../../../reconciler/apply/calls.ts';
import { apply } from '../../../reconciler/apply/index.ts';
import { blockIssue } from '../../../reconciler/apply/issues.ts';
import { cancelNotifications } from '../../../reconciler/apply/notifications.ts';
import { skipWake } from '../../../reconciler/apply/wakes.ts';
import { observeRun, observeWorld } from '../../../reconciler/observe.ts';
import { holdFor } from '../../../reconciler/rules/holds.ts';
import { resumeWith } from '../../../reconciler/rules/recover.ts';
import { neverRan, settle } from '../../../reconciler/rules/settle.ts';
import type { Tx } from '../../../state/store.ts';
import { liveAgents } from '../../../state/tables/agents.ts';
import { approvals } from '../../../state/tables/approvals.ts';
import { type Call, calls, openCalls } from '../../../state/tables/calls.ts';
import { openIssues } from '../../../state/tables/issues.ts';
import { jobs } from '../../../state/tables/jobs.ts';
import { liveRoutines, routineStates } from '../../../state/tables/routines.ts';
import { liveRuns } from '../../../state/tables/runs.ts';
import { wakes } from '../../../state/tables/wakes.ts';
import { setPaused } from '../../operations/agent-control.ts';

/** What a person must look at before work goes on, by name or id. */
export interface Doubts {
  blockedIssues: string[];
  unknownCalls: string[];
  pausedAgents: string[];
}

/** A backup holds no processes, so what was under way in it can be neither adopted nor settled. */
export async function endWorkInFlight(tx: Tx, reason: string): Promise<Doubts> {
  const unknownCalls = await doubt(tx, await openCalls(tx), reason);
  const lost = neverRan({ code: 'process_lost', message: reason });
  for (const run of await liveRuns(tx))
    await apply(tx, settle(await observeRun(tx, run), lost, await observeWorld(tx)));
  return { blockedIssues: [], unknownCalls, pausedAgents: [] };
}

/**
 * Whatever a restored store has yet to do may have been done since the backup, with receipts that it
 * lacks. So all of that goes to a person. Apply the source's newest revision first: the issues that git
 * has gained since are in the same doubt.
 */
export async function holdWork(tx: Tx, reason: string): Promise<Doubts> {
  const open = await openIssues(tx);
  const { unknownCalls } = await endWorkInFlight(tx, reason);
  unknownCalls.push(...(await withdrawApprovals(tx, reason)));

  const doubtful = open.filter(
    ({ status, assigneeUser }) => assigneeUser === null && status !== 'backlog' && status !== 'in_review',
  );
  // One in review stays there. It may have been sent back since, so it too runs again only when it is retried.
  const reviewed = open.filter(
    ({ status, assigneeAgent }) => status === 'in_review' && assigneeAgent !== null,
  );
  await apply(
    tx,
    [...doubtful, ...reviewed].map(({ name }) => holdFor('restored', name)),
  );
  for (const { name, status, wait } of doubtful) {
    const comment = [
      `Blocked because ${reason}, in which it is ${status}${wait ? ` (${wait.what})` : ' or not yet declared'}.`,
      'It may have been worked on since. An effect from that time has no receipt here, and would be repeated.',
      `If it was finished: reeve issue done ${name}`,
      resumeWith(name),
    ].join('\n');
    await blockIssue(tx, { issue: name, reason, comment });
  }
  for (const wake of await wakes.select(tx, "WHERE status = 'queued'")) await skipWake(tx, { wake, reason });
  for (const { name, lastSlotAt } of await liveRoutines(tx))
    await routineStates.update(tx, name, { lastSlotAt: Math.max(lastSlotAt, tx.now), nextSlotAt: null });
  const agents = (await liveAgents(tx)).filter(({ paused }) => !paused);
  for (const agent of agents) await setPaused(tx, agent, true, 'reeve restore');
  // The old ones may have been sent since, and whoever restores is told of the rest directly.
  await cancelNotifications(tx, reason);

  const namesOf = (named: { name: string }[]) => named.map(({ name }) => name);
  return { blockedIssues: namesOf(doubtful), unknownCalls, pausedAgents: namesOf(agents) };
}

/** A call that waited for approval may have been approved and sent since. */
async function withdrawApprovals(tx: Tx, note: string): Promise<string[]> {
  for (const { id, issue, agent } of await approvals.select(tx, "WHERE status = 'pending'")) {
    await approvals.update(tx, id, { status: 'cancelled', note, decidedAt: tx.now });
    await tx.emit({ type: 'approval.cancelled', issue, agent, message: `${id} cancelled: ${note}` });
  }
  const clause = `WHERE status = 'prepared' AND NOT EXISTS (SELECT 1 FROM jobs j JOIN issues i ON i.name = j.issue
    WHERE j.id = calls.job_id AND (i.job_id IS NULL OR i.job_id <> j.id OR i.status IN ('done', 'cancelled')))`;
  return doubt(tx, await calls.select(tx, clause), note);
}

/** Resolves to the ids of those that a person must now settle. */
async function doubt(tx: Tx, unsettled: Call[], error: string): Promise<string[]> {
  const unknown = [];
  for (const call of unsettled) {
    const isEffect = call.sideEffect === 'external' || call.sideEffect === 'memory';
    const outcome = isEffect
      ? ({ status: 'unknown', settler: 'person', inDoubt: true } as const)
      : ({ status: 'failed', settler: null, inDoubt: false } as const);
    const receipt = { ...outcome, error, retryAt: null, owner: null };
    if (call.settler !== 'person') await storeReceipt(tx, call, receipt, await jobs.get(tx, call.jobId));
    if (isEffect) unknown.push(call.id);
  }
  return unknown;
}
