import { isAhead } from '../../state/clock.ts';
import { type Call, UNLAUNCHED } from '../../state/tables/calls.ts';
import type { Outcome } from '../ledger/effector.ts';
import type { CallView } from '../ledger/request.ts';
import { isAllowedUrl } from './domains.ts';
import { budgetsOf, whyNoCall, whyTooCostly } from './job-budgets.ts';
import { forbiddenBy, whyNotTheSame } from './sameness.ts';
import { isSettling } from './settling.ts';

const SHARE_POLL_MS = 50;

/** A provider that asks for a longer wait gets it, but nobody holds a run open for that. */
const MAX_WAIT_MS = 60_000;

export const SENDER_LOST = {
  effect: 'lost',
  error: 'its sender died before the answer was stored',
} satisfies Outcome;

export type CallMove =
  | { type: 'attempt' | 'ask_approval' }
  /** Forget the failures so far, and decide again. */
  | { type: 'renew' }
  | { type: 'finish' | 'replay' | 'verify' | 'take_over' | 'ask_person'; call: Call }
  | { type: 'record'; call: Call; outcome: Outcome }
  | { type: 'wait'; ms: number; isSharing: boolean }
  /** `halts`: no call of this job will pass until a person renews its budgets. */
  | { type: 'refuse'; reason: string; halts?: true };

/** The lifecycle of a call: what to do about a request, given what the ledger holds under its key. */
export function nextCallMove(view: CallView): CallMove {
  const { call, isAsking } = view;
  if (view.request.sender === 'delivery') return nextDeliveryMove(view);
  const doubt = whyNotTheSame(view);
  if (doubt) return { type: 'refuse', reason: doubt, halts: true };
  if (isAsking && isOwnJob(view) && hasGivenUp(view)) return { type: 'renew' };
  if (!call) return begin(view);
  switch (call.status) {
    case 'prepared':
      return isAsking ? begin(view) : { type: 'finish', call };
    case 'cancelled':
      return { type: 'finish', call };
    case 'succeeded':
      if (!isAsking) return { type: 'finish', call };
      // Polling must see fresh data, so a read is replayed only to make good an interruption.
      return isRead(view, call) && !view.resumesCutOffRun ? begin(view) : { type: 'replay', call };
    case 'running':
      return view.ownerIsGone ? inherit(call) : { type: 'wait', ms: SHARE_POLL_MS, isSharing: true };
    case 'failed':
      return isAsking || (call.retryAt !== null && !view.request.settlesOnly)
        ? retry(view, call)
        : { type: 'finish', call };
    case 'unknown':
      return settleUnknown(view, call);
  }
}

/** A delivery's call can verify itself, and the delivery spaces and bounds its tries. So each request gets one. */
function nextDeliveryMove({ call, isAsking, hasVerified, ownerIsGone, withdrawn }: CallView): CallMove {
  if (call?.status === 'running' && ownerIsGone) return inherit(call);
  if (call?.status === 'unknown' && isAsking && !hasVerified) return { type: 'verify', call };
  if (call && (call.status !== 'failed' || !isAsking)) return { type: 'finish', call };
  return withdrawn ? { type: 'refuse', reason: withdrawn } : { type: 'attempt' };
}

/** A program's own job has no run to hold open, and no issue that a person could retry: its asking again is that. */
function isOwnJob({ request }: CallView): boolean {
  return request.sender === 'caller' && request.runId === null;
}

function hasGivenUp(view: CallView): boolean {
  return keepsFailing(view) || (view.call?.status === 'failed' && !hasTriesLeft(view, view.call));
}

function keepsFailing({ request, job }: CallView): boolean {
  const streak = job.errorStreak;
  return streak?.tool === request.tool && streak.repeats >= budgetsOf(job).maxSameErrorRepeats;
}

/** A tool's class may change while a job is open. What counts, or once counted, as an effect is not repeated. */
function isRead({ request }: CallView, call: Call): boolean {
  return call.sideEffect === 'read_only' && request.sideEffect === 'read_only';
}

function inherit(call: Call): CallMove {
  if (call.handle === UNLAUNCHED) {
    return {
      type: 'record',
      call,
      outcome: { effect: 'none', cause: 'temporary', error: 'its reconciler died before starting it' },
    };
  }
  if (call.handle !== null) return { type: 'take_over', call };
  return { type: 'record', call, outcome: SENDER_LOST };
}

function retry(view: CallView, call: Call): CallMove {
  const { isAsking, now } = view;
  const move = hasTriesLeft(view, call)
    ? begin(view)
    : { type: 'refuse' as const, reason: outOfTries(view, call) };
  if (move.type === 'refuse' && !isAsking) return { type: 'finish', call };
  const ms = isAhead(Number(call.endedAt), now) ? 0 : (call.retryAt ?? now) - now;
  if (move.type !== 'attempt' || ms <= 0) return move;
  return ms > MAX_WAIT_MS ? { type: 'finish', call } : { type: 'wait', ms, isSharing: false };
}

/** Reeve never guesses: the provider says, or honours the key, or else a person decides. */
function settleUnknown(view: CallView, call: Call): CallMove {
  if (call.settler === 'verify') return askProvider(view, call);
  if (call.settler !== 'retry') return { type: 'finish', call };
  const ms = (call.retryAt ?? view.now) - view.now;
  const honoursKey = view.request.policy.onUnknown === 'retry';
  if (!honoursKey || view.withdrawn || !hasTriesLeft(view, call) || ms > MAX_WAIT_MS)
    return { type: 'ask_person', call };
  return ms > 0 ? { type: 'wait', ms, isSharing: false } : { type: 'attempt' };
}

/** Each request asks once. No run is held open for the settling time, since that would hold up a `--once`. */
function askProvider(view: CallView, call: Call): CallMove {
  const ms = view.hasVerified && isSettling(call) ? call.retryAt - view.now : 0;
  if (ms <= 0) return { type: 'verify', call };
  return isOwnJob(view) && ms <= MAX_WAIT_MS
    ? { type: 'wait', ms, isSharing: false }
    : { type: 'finish', call };
}

function begin(view: CallView): CallMove {
  const { request, call, approval } = view;
  const refusal = refusalOf(view);
  if (refusal) return refusal;
  if (request.policy.approval === 'none' && approval?.status !== 'pending') return { type: 'attempt' };
  if (call && approval?.status === 'pending') return { type: 'finish', call };
  // An approval is for the stored arguments. After a failure, other arguments need their own.
  const isCovered =
    call?.status === 'prepared' || (call?.status === 'failed' && (!view.isAsking || sameArgs(view, call)));
  return { type: approval?.status === 'approved' && isCovered ? 'attempt' : 'ask_approval' };
}

function refusalOf(view: CallView): CallMove | null {
  const { request, job, otherUnknown, withdrawn, isAsking } = view;
  const refuse = (reason: string): CallMove => ({ type: 'refuse', reason });
  const { allowedDomains = [] } = job.runSpec?.constraints ?? {};
  const forbidden = forbiddenBy(job, request.tool);
  if (forbidden) return refuse(`the RunSpec forbids "${forbidden}" (forbiddenActions)`);
  const stray = request.urls.find((url) => !isAllowedUrl(url, allowedDomains));
  if (stray) return refuse(`${stray} is outside the RunSpec's allowedDomains (${allowedDomains.join(', ')})`);
  if (withdrawn && request.sideEffect !== 'read_only') return refuse(withdrawn);
  if (otherUnknown && request.sideEffect !== 'read_only') {
    return refuse(
      `the outcome of ${otherUnknown.id} (${otherUnknown.tool}) is unknown, and no side effect starts until it is settled`,
    );
  }
  if (keepsFailing(view)) {
    return refuse(`it keeps failing with the same error (maxSameErrorRepeats): ${job.errorStreak?.error}`);
  }
  const spent = isAsking ? whyNoCall(job) : whyTooCostly(job);
  return spent ? { type: 'refuse', reason: spent, halts: true } : null;
}

function sameArgs({ request }: CallView, call: Call): boolean {
  return JSON.stringify(request.args) === JSON.stringify(call.args);
}

function hasTriesLeft({ job }: CallView, call: Call): boolean {
  return call.tries <= budgetsOf(job).maxRetriesPerToolCall;
}

function outOfTries({ job }: CallView, call: Call): string {
  return `${call.id} has used its ${budgetsOf(job).maxRetriesPerToolCall} retries (maxRetriesPerToolCall): ${call.error}`;
}
