import type { Tx } from '../../state/store.ts';
import { getAgent } from '../../state/tables/agents.ts';
import { type Call, calls } from '../../state/tables/calls.ts';
import type { Job } from '../../state/tables/jobs.ts';
import { runs } from '../../state/tables/runs.ts';
import { lastWakeOfJob } from '../../state/tables/wakes.ts';
import { wakeAgent } from '../rules/availability.ts';
import { whySpent } from '../rules/job-budgets.ts';
import { isSettling, nextVerifyAt, whySettling } from '../rules/settling.ts';
import { aboutCall } from './calls.ts';
import { queueWake } from './wakes.ts';

/** Nobody holds the call meanwhile, so any reconciler may be the next to ask. */
export async function keepSettling(tx: Tx, before: Call, job: Job): Promise<Call> {
  const changes = { retryAt: nextVerifyAt(before, tx.now), owner: null };
  await calls.update(tx, before.id, changes);
  if (!isSettling(before))
    await tx.emit(aboutCall(before, job, 'call.settling', `is settling: ${whySettling(before)}`));
  return { ...before, ...changes };
}

/** Only its program can verify an effect of its own, so the call stops standing in the way of a run. */
export async function handBackToProgram(tx: Tx, call: Call, job: Job): Promise<void> {
  await calls.update(tx, call.id, { retryAt: null });
  await tx.emit(
    aboutCall(call, job, 'call.settling', 'can no longer land, and is for its program to verify'),
  );
  await resumeWithoutIssue(tx, call, job);
}

/** An issue goes on by its review. Work that has none would never ask for the call again. */
export async function resumeWithoutIssue(tx: Tx, call: Call, job: Job): Promise<void> {
  const run = job.issue === null ? await runs.find(tx, call.runId) : null;
  if (!run?.config.autoRecover || whySpent(job)) return;
  const wake = { jobId: job.id, taskKey: run.taskKey, source: 'automation', reason: 'call_settled' } as const;
  const detail = `the wait for ${call.id} (${call.tool}) is over`;
  await queueWake(tx, wakeAgent(await getAgent(tx, run.agent), wake, detail));
}

/** Work with no issue loses its wake while a call waits for a person, and gets it back when they have answered. */
export async function restoreWake(tx: Tx, job: Job): Promise<void> {
  const last = await lastWakeOfJob(tx, job.id);
  if (last?.status !== 'skipped') return;
  const { agent, jobId, taskKey, source, reason, detail } = last;
  await queueWake(tx, wakeAgent(await getAgent(tx, agent), { jobId, taskKey, source, reason }, detail));
}
