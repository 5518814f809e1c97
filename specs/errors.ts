/**
 * Why something could not be done, typed by what the caller does next.
 *
 * - `usage`: the request is malformed; correct it.
 * - `not_found`, `conflict`, `refused`, `unauthorized`: the request is well formed and the answer is no.
 * - `unavailable`: Reeve itself could not work (store, disk); the same request may succeed later.
 */
export type ErrorKind = 'usage' | 'not_found' | 'conflict' | 'refused' | 'unauthorized' | 'unavailable';

/** An error written for a person: it names the cause and the remedy, and is shown without a stack. */
export class ReeveError extends Error {
  override readonly name = 'ReeveError';
  readonly kind: ErrorKind;

  constructor(kind: ErrorKind, message: string, options?: ErrorOptions) {
    super(message, options);
    this.kind = kind;
  }
}

/** An upgrade, or the loss of its store's file, has overtaken this process. Only a newly started one can go on. */
export class Superseded extends ReeveError {
  constructor(message: string) {
    super('unavailable', message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or driver error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}
