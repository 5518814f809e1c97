import type { AgentHold, HoldCause } from '../../state/tables/agents.ts';
import type { Run } from '../../state/tables/runs.ts';
import type { RunFailure } from '../ports.ts';
import type { World } from '../views.ts';

const MAX_PROBES = 12;
const MAX_PROBE_DELAY_SEC = 24 * 60 * 60;
const DELAY_WITHOUT_RETRIES_SEC = 60;

/** After so many in a row that proved too early, Reeve waits at least as long as if none were stated. */
const MAX_TIMES_BELIEVED = 3;

/** No allowance is renewed less often than once a year, so a later time is a mistake of units. */
const MAX_STATED_WAIT_MS = 366 * 24 * 60 * 60 * 1000;

/** A time that had just passed when the run began was rounded down, or is by another clock. */
const MAX_SKEW_MS = 60_000;
const SKEW_WAIT_MS = 10_000;

/** The time that a provider named, unless it cannot be right. */
export function statedEnd(
  { retryAt }: RunFailure,
  { startedAt }: Pick<Run, 'startedAt'>,
  now: number,
): number | null {
  const began = startedAt ?? now;
  if (!retryAt || retryAt < began - MAX_SKEW_MS || retryAt > now + MAX_STATED_WAIT_MS) return null;
  return retryAt > began ? retryAt : now + SKEW_WAIT_MS;
}

/** When a hold ends or is next probed, after `probes` have failed. */
export function probeAfter(
  { cause, isUsageLimit }: { cause: HoldCause } & Pick<RunFailure, 'isUsageLimit'>,
  stated: number | null,
  probes: number,
  { now, fleet }: World,
): Pick<AgentHold, 'until' | 'probeAt' | 'needsPerson'> {
  const delays = fleet.transientRetryDelaysSec;
  if (probes >= Math.max(MAX_PROBES, delays.length)) return { until: null, probeAt: null, needsPerson: true };
  const backOff = (failed: number) => now + Math.round(delaySec(delays, failed) * 1000);
  if (stated !== null) {
    const until =
      probes < MAX_TIMES_BELIEVED ? stated : Math.max(stated, backOff(probes - MAX_TIMES_BELIEVED));
    return { until, probeAt: until, needsPerson: false };
  }
  const mayPass = cause === 'outage' || (cause === 'limit' && !isUsageLimit);
  return { until: null, probeAt: backOff(probes), needsPerson: !mayPass || probes >= delays.length };
}

/** The Fleet's delays, and then twice the one before. */
function delaySec(delays: number[], failed: number): number {
  const last = delays.at(-1) || DELAY_WITHOUT_RETRIES_SEC;
  return delays[failed] ?? Math.min(last * 2 ** (failed - delays.length + 1), MAX_PROBE_DELAY_SEC);
}
