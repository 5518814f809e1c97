import { type Issue, isWorkable } from '../../state/tables/issues.ts';
import type { Action } from '../actions.ts';
import type { RunFailure } from '../ports.ts';
import type { RunView, World } from '../views.ts';
import { waitsOutLimit } from './agent-faults.ts';
import { wakeAgent } from './availability.ts';
import { whySpent } from './job-budgets.ts';
import { statedEnd } from './probes.ts';

const JITTER = 0.25;

/** Two kinds of failure are not the work's fault. Each has its own few retries, which leave the recovery count alone. */
export function retryAfter(
  view: RunView,
  issue: Issue | undefined,
  failure: RunFailure,
  world: World,
): Action[] {
  const { run, job, agent } = view;
  const work = sameWork(view, issue);
  // An issue's budgets are checked as its wake starts. Progress renews the retries, so this work needs a bound too.
  if (!work || (!issue && whySpent(job)) || waitsOutLimit(view, failure, world.now)) return [];
  const same = { ...work, source: 'automation' } as const;

  if (failure.class === 'stale_session' && run.reason !== 'fresh_session') {
    return [wakeAgent(agent, { ...same, reason: 'fresh_session' }, run.detail)];
  }
  const delays = world.fleet.transientRetryDelaysSec;
  const delaySec = delays[job.transientRetries];
  if (failure.class !== 'transient' || delaySec === undefined || !run.config.autoRecover) return [];
  const notBefore =
    statedEnd(failure, run, world.now) ??
    world.now + Math.round(delaySec * 1000 * (1 + JITTER * fractionOf(run.id)));
  const reason = `retry ${job.transientRetries + 1} of ${delays.length} after: ${failure.message}`;
  return [wakeAgent(agent, { ...same, reason: 'transient_retry', notBefore }, reason)];
}

/** What a wake must name to go on with a run's work. Null if its issue has moved on. */
export function sameWork({ run, job }: RunView, issue: Issue | undefined) {
  if (!issue) return { jobId: job.id, taskKey: run.taskKey };
  if (issue.lastRunId !== run.id || !isWorkable(issue.status)) return null;
  return { issue: issue.name, ...(issue.name === run.issue && { taskKey: run.taskKey }) };
}

/** A number in [0, 1) that is fixed for an id, so that retries spread out and the rule stays pure. */
function fractionOf(id: string): number {
  return [...id].reduce((hash, letter) => (hash * 31 + letter.charCodeAt(0)) % 1009, 0) / 1009;
}
