import type { Call, Payload, SideEffect } from '../../state/tables/calls.ts';

interface Reported {
  response?: Payload;
  /** The provider's own id for the request. */
  correlationId?: string;
  /** The call's class, where the attempt has shown it: a server that was down could not say beforehand. */
  sideEffect?: SideEffect;
}

/** What is known of one attempt. */
export type Outcome = Reported &
  (
    | { effect: 'done' }
    /** The effect surely did not happen: it was never sent, or was turned down. */
    | { effect: 'none'; error: string; cause?: Cause; retryAt?: number; isRateLimit?: boolean }
    /** It ended in an error that may have come after the effect. */
    | { effect: 'unsure'; error: string }
    /** Whatever was carrying it out vanished without a word. */
    | { effect: 'lost'; error: string }
  );

/** A `temporary` failure is retried by itself. The others are for the RunSpec's escalation switches. */
export type Cause = 'temporary' | 'auth' | 'ambiguous_recipient';

export type Verdict = 'happened' | 'absent' | 'unsure';

/** A process held at its gate, so that it is stored before it can have any effect. */
export interface Armed {
  handle: string;
  fire(): Promise<Outcome>;
  abandon(): void;
}

/** How a call reaches the world. No method throws for a failed call, and each ends within its time limit. */
export type Effector = {
  /** Asks the provider whether the effect happened. */
  verify?(call: Call): Promise<Verdict>;
} & (
  | { send(call: Call): Promise<Outcome> }
  | {
      /** Gives an outcome if it could not even be started. */
      arm(call: Call): Promise<Armed | Outcome>;
      /** Sees out the processes of `call.handle`, which another reconciler started, until all are gone. */
      recover(call: Call): Promise<Outcome>;
    }
);
