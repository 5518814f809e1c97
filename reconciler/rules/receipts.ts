import type { Call } from '../../state/tables/calls.ts';
import type { ErrorStreak, Job } from '../../state/tables/jobs.ts';
import type { Outcome, Verdict } from '../ledger/effector.ts';
import { budgetsOf } from './job-budgets.ts';

const FIRST_BACK_OFF_MS = 1000;
const MAX_BACK_OFF_MS = 30_000;
/** Most rate limits count by the minute, which three retries must outlast: that is when an error has repeated too often. */
const FIRST_RATE_LIMIT_MS = 5000;
const MAX_RATE_LIMIT_MS = 60_000;

export type Receipt = Pick<Call, 'status' | 'error' | 'inDoubt' | 'settler' | 'retryAt'> & Partial<Call>;

const SUCCEEDED: Receipt = {
  status: 'succeeded',
  error: null,
  inDoubt: false,
  settler: null,
  retryAt: null,
  tries: 0,
};

export function canDoHarm({ sideEffect }: Call): boolean {
  return sideEffect === 'external' || sideEffect === 'memory';
}

/** What an attempt's outcome proves. A side effect is `failed` only if it surely did not happen. */
export function receiptFor(call: Call, outcome: Outcome, now: number): Receipt {
  const { policy } = call;
  const reported = {
    response: outcome.response ?? null,
    correlationId: outcome.correlationId ?? call.correlationId,
  };
  if (outcome.effect === 'done') return { ...SUCCEEDED, ...reported };

  const { error } = outcome;
  const backOff = nextTryAt(call, outcome, now);
  const isTemporary = outcome.effect === 'none' ? outcome.cause === 'temporary' : outcome.effect === 'lost';
  const retryAt = isTemporary ? backOff : null;
  const surelyNot = outcome.effect === 'none' || (outcome.effect === 'unsure' && policy.onError === 'failed');
  if (!canDoHarm(call) || (surelyNot && !call.inDoubt)) {
    return { ...reported, status: 'failed', error, inDoubt: false, settler: null, retryAt };
  }

  // A resend that is turned down for good says nothing about the attempt before it.
  const settler = policy.onUnknown === 'ask' || (surelyNot && !isTemporary) ? 'person' : policy.onUnknown;
  return {
    ...reported,
    status: 'unknown',
    error,
    inDoubt: true,
    settler,
    retryAt: settler === 'retry' ? backOff : null,
  };
}

/** A stated time that has already come would spend every try at once. */
function nextTryAt({ tries }: Call, outcome: Outcome, now: number): number {
  const { retryAt, isRateLimit }: Partial<Extract<Outcome, { effect: 'none' }>> =
    outcome.effect === 'none' ? outcome : {};
  if (retryAt !== undefined && retryAt > now) return retryAt;
  if (isRateLimit && retryAt === undefined)
    return now + Math.min(FIRST_RATE_LIMIT_MS * 3 ** (tries - 1), MAX_RATE_LIMIT_MS);
  return now + Math.min(FIRST_BACK_OFF_MS * 2 ** (tries - 1), MAX_BACK_OFF_MS);
}

/** Settles an unknown call by somebody's word: the provider's, or a person's. */
export function receiptByVerdict(call: Call, verdict: Verdict, by: string, now: number): Receipt {
  const { error } = call;
  if (verdict === 'happened') return { ...SUCCEEDED, response: null, resolvedBy: by };
  if (verdict === 'absent')
    return { status: 'failed', error, inDoubt: false, settler: null, retryAt: now, resolvedBy: by };
  return forPerson(`${error}; verify could not tell`);
}

export function forPerson(error: string | null): Receipt {
  return { status: 'unknown', error, inDoubt: true, settler: 'person', retryAt: null };
}

export function streakAfter(
  before: ErrorStreak | null,
  { tool }: Call,
  { status, error }: Receipt,
): ErrorStreak | null {
  if (status === 'succeeded') return before?.tool === tool ? null : before;
  if (status !== 'failed' || error === null) return before;
  return { tool, error, repeats: before?.tool === tool && before.error === error ? before.repeats + 1 : 0 };
}

export interface Escalation {
  /** Wait for a person. Otherwise the step fails. */
  asksPerson: boolean;
  reason: string;
}

/** The failures that trying again will not mend. The RunSpec says whether each is a person's business. */
export function escalationFor(call: Call, outcome: Outcome, job: Job): Escalation | null {
  if (call.status !== 'failed') return null;
  const switches = job.runSpec?.escalation;
  const { maxSameErrorRepeats, maxRetriesPerToolCall } = budgetsOf(job);
  const escalate = (asksPerson: boolean | undefined, what: string) => ({
    asksPerson: asksPerson ?? true,
    reason: `${call.id} (${call.tool}) ${what}: ${call.error}`,
  });
  const cause = outcome.effect === 'none' ? outcome.cause : undefined;
  if (cause === 'auth') return escalate(switches?.askHumanOnAuthFailure, 'was refused its credentials');
  if (cause === 'ambiguous_recipient')
    return escalate(switches?.askHumanOnAmbiguousRecipient, 'has an unclear recipient');
  if (call.tries > maxRetriesPerToolCall) {
    return escalate(
      switches?.askHumanOnRepeatedFailures,
      `failed after ${maxRetriesPerToolCall} retries (maxRetriesPerToolCall)`,
    );
  }
  if ((job.errorStreak?.repeats ?? 0) >= maxSameErrorRepeats) {
    return escalate(
      switches?.askHumanOnRepeatedFailures,
      'keeps failing in the same way (maxSameErrorRepeats)',
    );
  }
  return null;
}
