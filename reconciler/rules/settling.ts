import type { ToolSpec } from '../../specs/kinds/tool.ts';
import type { Call } from '../../state/tables/calls.ts';
import type { Verdict } from '../ledger/effector.ts';

// A request that got no answer may still be at work at the provider, where `verify` truthfully finds
// nothing yet. Until it can no longer land, its call stays unknown and is said to be settling.

const DEFAULT_SETTLE_SEC = 300;
const FIRST_POLL_MS = 1000;
/** The pause between two questions, as a share of the time since the attempt ended. */
const POLL_SHARE = 0.25;

/** A provider that may take `timeoutSec` over an answer may take as long over a request whose sender died. */
export function settleSecOf({ settleSec, timeoutSec }: Pick<ToolSpec, 'settleSec' | 'timeoutSec'>): number {
  return settleSec ?? Math.max(DEFAULT_SETTLE_SEC, timeoutSec);
}

/** `verify` has found nothing so far, and is to be asked again at `retryAt`. */
export function isSettling(call: Call): call is Call & { retryAt: number } {
  return call.settler === 'verify' && call.retryAt !== null;
}

/** An attempt's end is stored only once its sender has given up or is gone, so nothing can leave after it. */
export function settlesAt({ endedAt, policy }: Call): number {
  return Number(endedAt) + Math.ceil((policy.settleSec ?? DEFAULT_SETTLE_SEC) * 1000);
}

/**
 * Judged by when `verify` was started, since a slow one may have looked long before it answers. If that time
 * lies ahead, the clock has stepped back since, and nobody knows when it looked.
 */
export function isTooEarly(call: Call, verdict: Verdict, askedAt: number, now: number): boolean {
  // One look that fails is no reason to call a person while others are still to come.
  const provesNothing = verdict === 'absent' || (verdict === 'unsure' && isSettling(call));
  return provesNothing && (askedAt < settlesAt(call) || askedAt > now);
}

/** Reeve keeps asking, so as to go on as soon as the effect shows. A program's own `verify` costs a run. */
export function nextVerifyAt(call: Call, now: number): number {
  if (call.sender === 'caller') return settlesAt(call);
  // After the clock has stepped back, the end lies ahead, and the provider must not be asked every second until then.
  const pauseMs = Math.max(FIRST_POLL_MS, Math.ceil(Math.abs(now - Number(call.endedAt)) * POLL_SHARE));
  return Math.min(settlesAt(call), now + pauseMs);
}

export function whySettling(call: Call): string {
  const until = new Date(settlesAt(call)).toISOString();
  return `verify has not found the effect of ${call.id} (${call.tool}), whose request may still land until ${until}`;
}
