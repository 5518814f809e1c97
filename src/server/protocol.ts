import type { ErrorKind } from '../../specs/errors.ts';

/** A run performs an operation by posting its input as JSON here, followed by the operation's name. */
export const OPERATIONS_PATH = '/api/v1/operations/';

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
