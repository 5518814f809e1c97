import { isModelAdapter } from '../../specs/adapter-types.ts';
import type { Tx } from '../../state/store.ts';
import { getAgent } from '../../state/tables/agents.ts';
import { issues, issuesLockedBy } from '../../state/tables/issues.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { runs } from '../../state/tables/runs.ts';
import { nextSteps } from '../../state/tables/steps.ts';
import { syncState } from '../../state/tables/sync.ts';
import { wakes } from '../../state/tables/wakes.ts';
import type { Change } from '../actions.ts';
import { isRecovery } from '../rules/situation.ts';
import { configOfRun } from '../rules/steps.ts';
import { markProbe } from './agent-holds.ts';
import { cutOffBuiltIns } from './built-ins.ts';
import { checkOut, lockExecution, openJob } from './locks.ts';
import { aboutRun } from './run-event.ts';
import { startStep } from './steps.ts';
import { stopRun } from './stop.ts';
import { meterRun } from './usage.ts';
import { queueWake } from './wakes.ts';

/** The attempt is counted here, before anything starts, so that no crash can win a free one. */
export async function queueRun(tx: Tx, { wake, host, owner }: Change<'queue_run'>): Promise<void> {
  const { agent, taskKey, source, reason, detail } = wake;
  const issue = await issues.find(tx, wake.issue);
  const job = (issue ? null : await jobs.find(tx, wake.jobId)) ?? (await openJob(tx, agent, issue));
  const [step = null] = await nextSteps(tx, [job]);
  const assignee = await getAgent(tx, agent);
  const config = configOfRun(assignee.spec, job, step);
  const run = { id: tx.newId('run'), agent, issue: wake.issue, jobId: job.id, stepId: step?.id ?? null };

  await runs.insert(tx, {
    ...run,
    ...{ taskKey, source, reason, detail, config, host, owner },
    status: 'queued',
    revision: (await syncState(tx)).applied,
    outboxOffset: 0,
    evidence: 'none',
    forgetsSession: false,
    abandoned: false,
    createdAt: tx.now,
  });
  await markProbe(tx, assignee, run.id, host);
  await wakes.update(tx, wake.id, { status: 'started', runId: run.id });
  await jobs.update(tx, job.id, {
    agent,
    host,
    outcome: null,
    runsUsed: job.runsUsed + Number(reason !== 'next_step'),
    // Whatever woke it, a run that follows a transient failure is one of that failure's retries.
    transientRetries: wake.notBefore === null ? 0 : job.transientRetries + 1,
  });
  await tx.emit(aboutRun(run, 'run.queued', `queued: ${reason}`));
  if (!issue) return;

  await lockExecution(tx, issue.name, run.id);
  if (isRecovery(wake)) await issues.update(tx, issue.name, { recoveries: issue.recoveries + 1 });
  if (config.completion === 'exit') await checkOut(tx, issue, run);
  if (step) await startStep(tx, step, run.id);
}

export async function startRun(
  tx: Tx,
  { run, handle, tokenHash, reason }: Change<'start_run'>,
): Promise<void> {
  const { timeoutSec } = run.config.adapter;
  const deadlineAt = timeoutSec > 0 ? tx.now + Math.round(timeoutSec * 1000) : null;
  await runs.update(tx, run.id, { status: 'running', handle, tokenHash, startedAt: tx.now, deadlineAt });
  await tx.emit(aboutRun(run, 'run.started', `started: ${reason}`));
}

export async function requeueRun(tx: Tx, { run, reason }: Change<'requeue_run'>): Promise<void> {
  const unstarted = { handle: null, tokenHash: null, startedAt: null, deadlineAt: null, signalled: null };
  await runs.update(tx, run.id, { status: 'queued', ...unstarted });
  await tx.emit(aboutRun(run, 'run.queued', `queued again: ${reason}`));
}

/** Calls off a run that has not started, gives back what `queueRun` counted, and puts its wake back in line. */
export async function deferRun(tx: Tx, change: Change<'defer_run'>): Promise<void> {
  const { agent, issue: name, jobId, taskKey, source, reason, detail } = change.run;
  await stopRun(tx, change);
  const { transientRetries } = await jobs.get(tx, jobId);
  const isRetry = transientRetries > 0;
  await jobs.update(tx, jobId, { transientRetries: transientRetries - Number(isRetry) });
  await giveBackRun(tx, { ...change, causedHold: false });
  const issue = await issues.find(tx, name);
  const subject = issue ? { issue: issue.name } : { jobId };
  const wake = { ...subject, agent, taskKey, source, reason, notBefore: isRetry ? tx.now : null };
  await queueWake(tx, { wake, reason: detail });
}

/** The run counts neither against `maxRuns` nor as a recovery. */
export async function giveBackRun(tx: Tx, { run, causedHold }: Change<'give_back_run'>): Promise<void> {
  const job = await jobs.get(tx, run.jobId);
  await jobs.update(tx, job.id, {
    runsUsed: Math.max(0, job.runsUsed - Number(run.reason !== 'next_step')),
    holdsCaused: job.holdsCaused + Number(causedHold),
  });
  const issue = isRecovery(run) ? await issues.find(tx, run.issue) : null;
  if (issue) await issues.update(tx, issue.name, { recoveries: Math.max(0, issue.recoveries - 1) });
}

export async function adoptRun(tx: Tx, { run, owner, reason }: Change<'adopt_run'>): Promise<void> {
  await runs.update(tx, run.id, { owner });
  await tx.emit(aboutRun(run, 'run.adopted', `adopted: ${reason}`));
}

export async function signalRun(tx: Tx, { run, verdict, reason }: Change<'signal_run'>): Promise<void> {
  await runs.update(tx, run.id, { signalled: { at: tx.now, verdict } });
  if (verdict) await tx.emit(aboutRun(run, 'run.stopping', `was sent SIGTERM: ${reason}`));
}

/** The run's locks and its token die in the same transaction. */
export async function endRun(tx: Tx, { run, ending, reason }: Change<'end_run'>): Promise<void> {
  const { usage, ranMs: timedMs, ...outcome } = ending;
  await runs.update(tx, run.id, { ...outcome, tokenHash: null });
  await meterRun(tx, { run, usage });
  if (isModelAdapter(run.config.adapter)) await cutOffBuiltIns(tx, run);
  const verb = ending.status.replace('_', ' ');
  await tx.emit(aboutRun(run, `run.${ending.status}`, reason ? `${verb}: ${reason}` : verb));

  for (const { name } of await issuesLockedBy(tx, run.id)) {
    await issues.update(tx, name, { checkoutRunId: null, executionRunId: null, updatedAt: tx.now });
    if (name === run.issue) continue;
    await tx.emit({
      type: 'issue.checkout',
      issue: name,
      runId: run.id,
      message: `issue ${name} released by ${run.id}`,
    });
  }
  const job = await jobs.get(tx, run.jobId);
  // When a lost run ended is not known, and the outage that followed was not running time.
  const wasLost = ending.errorCode === 'process_lost';
  const ranMs =
    run.startedAt === null || wasLost ? 0 : (timedMs ?? (ending.endedAt ?? tx.now) - run.startedAt);
  // A run that met its deadline has used all of it, whatever the clock says.
  const leastMs = ending.errorCode === 'timeout' ? Math.ceil(run.config.adapter.timeoutSec * 1000) : 0;
  await jobs.update(tx, job.id, {
    runningMs: job.runningMs + Math.max(ranMs, leastMs),
    ...(job.issue === null && { outcome: ending.status === 'timed_out' ? 'failed' : ending.status }),
  });
}
