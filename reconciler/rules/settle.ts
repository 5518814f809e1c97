import { type Issue, isFinished } from '../../state/tables/issues.ts';
import type { EndedStatus, Liveness, Run } from '../../state/tables/runs.ts';
import type { Action, Ending } from '../actions.ts';
import type { RunFailure, RunResult } from '../ports.ts';
import type { RunView, World } from '../views.ts';
import { wakeAgent } from './availability.ts';
import { type Completion, complete } from './completion.ts';
import { overdue } from './reap.ts';
import { endSteps } from './steps.ts';

const JITTER = 0.25;
const MAX_PROVIDER_DELAY_MS = 24 * 60 * 60 * 1000;

/** The result of a run whose command never started. */
export function neverRan(failure: RunFailure): RunResult {
  return {
    failure,
    exitCode: null,
    timedOut: false,
    endedAt: null,
    hasOutput: false,
    summary: null,
    stdoutExcerpt: null,
    stderrExcerpt: null,
    sessionId: null,
    usage: {},
    unmet: [],
  };
}

/** Ends a run. Its outcome comes from what it left and from Reeve's record of having signalled it. */
export function settle(view: RunView, result: RunResult, world: World): Action[] {
  const { run, locked } = view;
  const { status, failure } = verdictOn(run, result);
  const held = locked.find((issue) => issue.checkoutRunId === run.id);
  const completes = held && status === 'succeeded' && run.config.completion === 'exit';
  const completion = completes ? complete(view, held.name, result.unmet) : null;
  const shortfall = completion?.shortfall ?? null;
  const issue = held ?? locked.at(-1);

  const ending: Ending = {
    status,
    liveness: status === 'succeeded' ? livenessOf(run, issue, result, completion) : 'failed',
    errorCode: failure?.code ?? (shortfall && 'incomplete'),
    error: failure?.message ?? shortfall,
    failure: failure?.class ?? null,
    retryAt: failure?.retryAt ?? null,
    exitCode: result.exitCode,
    summary: result.summary,
    stdoutExcerpt: result.stdoutExcerpt,
    stderrExcerpt: result.stderrExcerpt,
    sessionId: result.sessionId,
    usage: result.usage,
    endedAt: result.endedAt ?? world.now,
  };
  return [
    { type: 'end_run', run, ending, reason: ending.error ?? '' },
    ...endSteps(view, ending, completion?.stepIsDone ?? false),
    ...(completion?.actions ?? []),
    ...(failure?.class === 'transient' ? retryLater(view, issue, failure, world) : []),
  ];
}

function verdictOn(run: Run, result: RunResult): { status: EndedStatus; failure: RunFailure | null } {
  const verdict = run.signalled?.verdict ?? (result.timedOut ? 'timed_out' : null);
  if (verdict === 'timed_out')
    return { status: verdict, failure: { code: 'timeout', message: overdue(run) } };
  if (verdict === 'cancelled' || (run.status === 'queued' && run.stopRequest !== null)) {
    return { status: 'cancelled', failure: { code: 'cancelled', message: run.stopRequest ?? 'cancelled' } };
  }
  return { status: result.failure ? 'failed' : 'succeeded', failure: result.failure };
}

/** Judged from what the run did through Reeve, never from what it said. */
function livenessOf(
  run: Run,
  issue: Issue | undefined,
  { hasOutput }: RunResult,
  completion: Completion | null,
): Liveness {
  const [move] = completion?.actions ?? [];
  if (move) return move.type === 'set_status' ? 'completed' : 'advanced';
  if (!issue && run.config.completion === 'exit') return 'completed';
  if (run.evidence === 'none') return hasOutput ? 'no_progress' : 'empty';
  if (issue && (isFinished(issue.status) || issue.status === 'in_review')) return 'completed';
  if (issue?.status === 'blocked') return 'blocked';
  return run.evidence === 'progress' ? 'advanced' : 'no_progress';
}

/** A transient failure has its own few retries, which leave the recovery count alone. */
function retryLater(
  { run, job, agent }: RunView,
  issue: Issue | undefined,
  failure: RunFailure,
  world: World,
): Action[] {
  const delays = world.fleet.transientRetryDelaysSec;
  const delaySec = delays[job.transientRetries];
  if (delaySec === undefined || !run.config.autoRecover) return [];
  if (issue && (issue.lastRunId !== run.id || (issue.status !== 'todo' && issue.status !== 'in_progress')))
    return [];

  const notBefore = failure.retryAt
    ? Math.min(failure.retryAt, world.now + MAX_PROVIDER_DELAY_MS)
    : world.now + Math.round(delaySec * 1000 * (1 + JITTER * fractionOf(run.id)));
  const task = issue && issue.name !== run.issue ? {} : { taskKey: run.taskKey };
  const subject = issue ? { issue: issue.name } : { jobId: job.id };
  const reason = `retry ${job.transientRetries + 1} of ${delays.length} after: ${failure.message}`;
  return [
    wakeAgent(
      agent,
      { ...subject, ...task, source: 'automation', reason: 'transient_retry', notBefore },
      reason,
    ),
  ];
}

/** A number in [0, 1) that is fixed for an id, so that retries spread out and the rule stays pure. */
function fractionOf(id: string): number {
  return [...id].reduce((hash, letter) => (hash * 31 + letter.charCodeAt(0)) % 1009, 0) / 1009;
}
