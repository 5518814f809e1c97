/** Thrown by an effect's function to say that the effect surely did not happen. */
export class NotDoneError extends Error {
  override readonly name = 'NotDoneError';
  /** The function is run again by itself, with back-off, up to the job's budget. */
  readonly temporary: boolean;

  constructor(message: string, options: { temporary?: boolean; cause?: unknown } = {}) {
    super(message, options);
    this.temporary = options.temporary ?? false;
  }
}

/** An effect has no result to give. Its `cause` is what the function threw, if it ran and threw. */
export class EffectError extends Error {
  override readonly name = 'EffectError';
  /**
   * - `unknown`: it may have happened, and a person must say, unless there is a `retryAt`.
   * - `failed`: it did not happen, and may be asked for again.
   * - `refused`: a rule or a budget kept it from starting.
   * - `succeeded`: it happened, and its result could not be stored.
   */
  readonly status: 'unknown' | 'failed' | 'refused' | 'succeeded';
  /** Null if it was refused. */
  readonly callId: string | null;
  /** Set while `verify` has found nothing and the request may still land. From then on the same call settles it. */
  readonly retryAt: Date | null;

  constructor(
    message: string,
    details: { status: EffectError['status']; callId: string | null; cause?: unknown; retryAt?: Date },
  ) {
    super(message, details.cause === undefined ? {} : { cause: details.cause });
    this.status = details.status;
    this.callId = details.callId;
    this.retryAt = details.retryAt ?? null;
  }
}
