import type { Issue } from '../../state/tables/issues.ts';
import type { Action } from '../actions.ts';
import type { RunFailure } from '../ports.ts';
import type { RunView, World } from '../views.ts';
import { wakeAgent } from './availability.ts';

const JITTER = 0.25;
const MAX_PROVIDER_DELAY_MS = 24 * 60 * 60 * 1000;

/** Two kinds of failure are not the work's fault. Each has its own few retries, which leave the recovery count alone. */
export function retryAfter(
  { run, job, agent }: RunView,
  issue: Issue | undefined,
  failure: RunFailure,
  world: World,
): Action[] {
  if (issue && (issue.lastRunId !== run.id || (issue.status !== 'todo' && issue.status !== 'in_progress')))
    return [];
  const task = issue && issue.name !== run.issue ? {} : { taskKey: run.taskKey };
  const same = {
    ...(issue ? { issue: issue.name } : { jobId: job.id }),
    ...task,
    source: 'automation',
  } as const;

  if (failure.class === 'stale_session' && run.reason !== 'fresh_session') {
    return [wakeAgent(agent, { ...same, reason: 'fresh_session' }, run.detail)];
  }
  const delays = world.fleet.transientRetryDelaysSec;
  const delaySec = delays[job.transientRetries];
  if (failure.class !== 'transient' || delaySec === undefined || !run.config.autoRecover) return [];
  const notBefore = failure.retryAt
    ? Math.min(failure.retryAt, world.now + MAX_PROVIDER_DELAY_MS)
    : world.now + Math.round(delaySec * 1000 * (1 + JITTER * fractionOf(run.id)));
  const reason = `retry ${job.transientRetries + 1} of ${delays.length} after: ${failure.message}`;
  return [wakeAgent(agent, { ...same, reason: 'transient_retry', notBefore }, reason)];
}

/** A number in [0, 1) that is fixed for an id, so that retries spread out and the rule stays pure. */
function fractionOf(id: string): number {
  return [...id].reduce((hash, letter) => (hash * 31 + letter.charCodeAt(0)) % 1009, 0) / 1009;
}
