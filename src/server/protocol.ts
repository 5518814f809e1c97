import type { ErrorKind } from '../../specs/errors.ts';

/** A run performs an operation by posting its input as JSON here, followed by the operation's name. */
export const OPERATIONS_PATH = '/api/v1/operations/';

/** Starts a pass early. It needs no credential, since it only makes a reconciler look at the store. */
export const NUDGE_PATH = '/nudge';

/** The same, and the pass begins by asking the source whether it has moved. */
export const PUSHED_PATH = '/nudge/pushed';

export const REQUEST_ID_HEADER = 'idempotency-key';
export const MAX_BODY_BYTES = 4 * 1024 * 1024;

export const HTTP_STATUS: Record<ErrorKind, number> = {
  usage: 400,
  unauthorized: 401,
  refused: 403,
  not_found: 404,
  conflict: 409,
  unavailable: 503,
};

export interface ErrorBody {
  error: { kind: ErrorKind; message: string };
}
