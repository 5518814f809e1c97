import { type Issue, isFinished, isWorkable } from '../../state/tables/issues.ts';
import type { EndedStatus, Liveness, Run } from '../../state/tables/runs.ts';
import type { Action, Ending } from '../actions.ts';
import type { RunFailure, RunResult } from '../ports.ts';
import type { RunView, World } from '../views.ts';
import { judgeAgent } from './agent-faults.ts';
import { type Completion, complete } from './completion.ts';
import { holdFor, holdOnIssue, riskAfter } from './holds.ts';
import { pricedFor } from './pricing.ts';
import { overdue } from './reap.ts';
import { retryAfter } from './retries.ts';
import { blameSession, followSession } from './sessions.ts';
import { spareWork } from './spared-work.ts';
import { endSteps } from './steps.ts';

/** The result of a run whose command never started. */
export function neverRan(failure: RunFailure): RunResult {
  return {
    failure,
    exitCode: null,
    timedOut: false,
    hadClosed: false,
    endedAt: null,
    ranMs: null,
    hasOutput: false,
    summary: null,
    stdoutExcerpt: null,
    stderrExcerpt: null,
    conversation: null,
    resumed: null,
    model: null,
    filesWritten: null,
    refusedHosts: null,
    usage: {},
    unmet: [],
  };
}

/** Ends a run. Its outcome comes from what it left and from Reeve's record of having signalled it. */
export function settle(seen: RunView, result: RunResult, world: World): Action[] {
  const view = asHandedOver(seen);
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
    sessionId: result.conversation?.sessionId ?? null,
    filesWritten: result.filesWritten,
    refusedHosts: result.refusedHosts,
    usage: pricedFor(run, result, world.fleet),
    ranMs: result.ranMs,
    endedAt: result.endedAt ?? world.now,
  };
  const retries = failure ? retryAfter(view, issue, failure, world) : [];
  return [
    { type: 'end_run', run, ending, reason: ending.error ?? '' },
    ...endSteps(view, ending, completion?.stepIsDone ?? false),
    ...(completion?.actions ?? []),
    ...followSession(run, result, failure),
    ...retries,
    ...(failure ? spareWork(view, issue, failure, world) : []),
    ...judgeAgent(view, failure, world),
    ...holdUnsafeWork(view, ending.error !== null && retries.length === 0),
  ];
}

/**
 * The hold begins as the run ends, so that no wake which was queued meanwhile gets in before it. It also goes
 * on top of a hold that came during the run, which a comment would lift.
 */
function holdUnsafeWork({ run, agent, locked, openCalls }: RunView, fellShort: boolean): Action[] {
  const risk = riskAfter(run, agent);
  if (!risk) return [];
  // Such a call puts a workable issue before a person anyway.
  const asksPerson = openCalls.some(({ settler }) => settler === 'person');
  const isAtRisk = (issue: Issue) =>
    issue.wait?.on === 'halt' ||
    (fellShort && (isWorkable(issue.status) ? !asksPerson : holdOnIssue(issue) !== null));
  return locked
    .filter((issue) => issue.lastRunId === run.id && isAtRisk(issue))
    .map(({ name }) => holdFor(risk, name));
}

/** Work that the run has asked to have delivered is out of its hands, as if it had put it in review. */
function asHandedOver(view: RunView): RunView {
  if (view.delivery?.request?.runId !== view.run.id) return view;
  const handOn = (issue: Issue): Issue =>
    issue.jobId === view.job.id && isWorkable(issue.status)
      ? { ...issue, status: 'in_review', statusByRun: true }
      : issue;
  return { ...view, locked: view.locked.map(handOn) };
}

function verdictOn(run: Run, result: RunResult): { status: EndedStatus; failure: RunFailure | null } {
  const verdict = run.signalled?.verdict ?? (result.timedOut ? 'timed_out' : null);
  if ((verdict === 'timed_out' || verdict === 'silent') && !result.hadClosed)
    return { status: 'timed_out', failure: withRefusals(overdue(run, verdict), result) };
  if (verdict === 'cancelled' || (run.status === 'queued' && run.stopRequest !== null)) {
    return { status: 'cancelled', failure: { code: 'cancelled', message: run.stopRequest ?? 'cancelled' } };
  }
  const failure = result.failure && withRefusals(blameSession(run, result, result.failure), result);
  return { status: failure ? 'failed' : 'succeeded', failure };
}

/** A program that is refused a host seldom names it. It may blame its login, or wait until its deadline. */
function withRefusals(failure: RunFailure, { refusedHosts }: RunResult): RunFailure {
  if (!refusedHosts) return failure;
  const entries = [...new Set(refusedHosts.map(({ allow }) => allow))];
  const named = entries.slice(0, 3).join(', ') + (entries.length > 3 ? ' and more' : '');
  return {
    ...failure,
    message: `${failure.message} (it was refused ${named}, which isolation.network lacks)`,
  };
}

/** Judged from what the run did through Reeve, never from what it said. */
function livenessOf(
  run: Run,
  issue: Issue | undefined,
  { hasOutput }: RunResult,
  completion: Completion | null,
): Liveness {
  const [move] = completion?.actions ?? [];
  if (move) return move.type === 'wake_agent' ? 'advanced' : 'completed';
  if (!issue && run.config.completion === 'exit') return 'completed';
  if (run.evidence === 'none') return hasOutput ? 'no_progress' : 'empty';
  if (issue && (isFinished(issue.status) || issue.status === 'in_review')) return 'completed';
  if (issue?.status === 'blocked') return 'blocked';
  return run.evidence === 'progress' ? 'advanced' : 'no_progress';
}
