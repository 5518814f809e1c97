import type { Approval } from '../../state/tables/approvals.ts';
import type { Call, Payload } from '../../state/tables/calls.ts';
import type { Job } from '../../state/tables/jobs.ts';
import type { Outcome, Verdict } from './effector.ts';

/** A request lacks fields of its scope, so its key may be that of a call which meant something else. */
export interface ScopeGap {
  fields: string[];
  differsFrom(args: Payload): boolean;
}

/** A call that somebody wants made. Its key says whether the ledger has seen it before. */
export interface CallRequest
  extends Pick<
    Call,
    'jobId' | 'runId' | 'tool' | 'sideEffect' | 'sender' | 'idempotencyKey' | 'args' | 'policy'
  > {
  /** The addresses that it would reach, as far as they can be known beforehand. */
  urls: string[];
  gap?: ScopeGap | undefined;
  /** The process that will carry it out. */
  owner: string;
  /** That process's host, in a shared store. Left out, it is the run's. */
  host?: string | null;
  /** It runs in a process of its own, which waits at a gate until its handle is stored. */
  isGated: boolean;
  /** Nobody is asking: Reeve only settles what an earlier sender left, and does not retry a failure. */
  settlesOnly?: true;
}

/** `askedAt` is that of the turn. A program built on an older library sends none. */
type Answered = { verdict: Verdict; askedAt?: number | undefined };

/** What the sender has learnt about an attempt since its last turn. */
export type Report = { attempt: number } & ({ handle: string } | { outcome: Outcome } | Answered);

export interface TurnInput {
  /** The request has not been answered by any attempt yet, so it may start one even after a failure. */
  isAsking: boolean;
  report?: Report | undefined;
}

/** What the sender is to do next. */
export type Turn =
  | { do: 'send' | 'fire' | 'recover'; call: Call }
  | { do: 'verify'; call: Call; askedAt: number }
  /** `isSharing`: another process is making the attempt, and its result will do for both. */
  | { do: 'wait'; ms: number; isSharing: boolean }
  | { do: 'finish'; call: Call; replayed: boolean }
  | { do: 'refuse'; reason: string };

/** A request with all that decides its next move. */
export interface CallView {
  now: number;
  request: CallRequest;
  isAsking: boolean;
  /** This turn brought an answer of `verify`. */
  hasVerified: boolean;
  call: Call | null;
  job: Job;
  approval: Approval | null;
  /** Another call of the job whose outcome is unknown. */
  otherUnknown: Call | null;
  ownerIsGone: boolean;
  /** The run that last had this receipt was another one, and did not end well. */
  resumesCutOffRun: boolean;
  /** Why nobody wants a new attempt any more, such as that the issue was cancelled. */
  withdrawn: string | null;
}
