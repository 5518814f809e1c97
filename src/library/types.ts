/** A value as it comes back from the store: what `JSON.stringify` keeps of it, with null for nothing. */
export type Stored<T> = unknown extends T
  ? T
  : T extends { toJSON(): infer Json }
    ? Stored<Json>
    : T extends string | number | boolean | null
      ? T
      : T extends readonly unknown[]
        ? { [Index in keyof T]: Stored<T[Index]> }
        : T extends object
          ? { [Field in keyof T]: Stored<Exclude<T[Field], undefined>> | Extract<T[Field], undefined> }
          : null;

export interface EffectCall<Args> {
  /** Use these, not the caller's own: an attempt that may repeat an earlier one gets that one's arguments. */
  args: Args;
  /** The same for every attempt. Pass it to a provider that accepts one. */
  idempotencyKey: string;
  callId: string;
}

export interface EffectOptions<Args> {
  /** The only arguments that tell two calls apart, as dotted paths. Default: all of them. */
  scope?: readonly string[];
  /** Those of the scope that a call may leave out. */
  optional?: readonly string[];
  /** Arguments that never tell two calls apart, such as a timestamp. */
  ignore?: readonly string[];
  /** Any text. A new one repeats an effect on purpose. */
  key?: string;
  /** Default: `external`. A `local` or `read_only` call is never unknown: any error is a failure. */
  sideEffect?: 'external' | 'memory' | 'local' | 'read_only';
  /** `retry` runs the function again with the same key, for a provider that honours it. Default: `ask`. */
  onUnknown?: 'ask' | 'retry';
  /** Asks the provider whether an unknown call happened. Anything but true or false leaves it to a person. */
  verify?(call: EffectCall<Args>): boolean | undefined | Promise<boolean | undefined>;
  /** Seconds for which a request may still land after `fn` threw or died. Only then is `false` believed of `verify`. Default: 300. */
  settleSec?: number;
}

export interface Job {
  /**
   * Runs `fn` unless the job has made this call before, and resolves to its stored result. That is
   * undefined if the effect happened and left none, as when a person or `verify` vouched for it.
   * Rejects with an `EffectError` if the call failed, was refused, or has an unknown outcome.
   */
  effect<Args extends object, Result>(
    name: string,
    args: Args,
    fn: (call: EffectCall<Args>) => Result,
    options?: EffectOptions<Args>,
  ): Promise<Stored<Awaited<Result>> | undefined>;

  /**
   * Runs `fn` unless the job has finished a step of this name, and resolves to its stored result.
   * A step that threw or was cut off runs again, so what must not repeat belongs in an `effect`.
   */
  step<Result>(name: string, fn: () => Result): Promise<Stored<Awaited<Result>>>;
}

export interface LedgerOptions {
  /** The state folder, as for `reeve --state`. It is made at the first effect or step if there is none. */
  state: string;
}

export interface Ledger {
  /** The job of this id, which begins at its first effect or step. */
  job(id: string): Job;
  /** Waits for the effects and steps under way, then closes the store. */
  close(): Promise<void>;
}
