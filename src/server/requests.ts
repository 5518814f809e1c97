/** What the local socket and the HTTP API have in common. Neither Hono nor zod is loaded from here. */
import type { IncomingMessage } from 'node:http';
import { messageOf, ReeveError } from '../../specs/errors.ts';
import { decodeText } from '../../specs/parse/decode.ts';
import type { Backend, Result } from '../operations/operation.ts';
import { hashToken, runIdOf } from '../runner/token.ts';
import { type ErrorBody, HTTP_STATUS, MAX_BODY_BYTES, REQUEST_ID_HEADER } from './protocol.ts';

export function bearerToken({ headers }: IncomingMessage): string {
  return /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
}

/** The body is read only once the token has proved to be a live run's. */
export async function performAsRun(
  backend: Backend,
  request: IncomingMessage,
  name: string,
): Promise<Result> {
  const token = bearerToken(request);
  const credential = {
    runId: runIdOf(token),
    tokenHash: hashToken(token),
    requestId: request.headers[REQUEST_ID_HEADER]?.toString(),
  };
  if (backend.answersFor?.(credential.runId) === false)
    throw new ReeveError('unavailable', 'this reconciler works on other issues. Ask another.');
  const [{ authenticate, perform }, { drainOutbox }] = await Promise.all([
    import('../operations/perform.ts'),
    import('../operations/outbox.ts'),
  ]);
  await backend.store.read((db) => authenticate(db, credential));
  const input = await readJson(request);
  // What the run reported earlier, while nobody answered, comes first.
  await drainOutbox(backend, credential.runId);
  return perform(backend, credential, name, input);
}

/** What lies past the limit is read and dropped, so that the sender gets the answer and not a broken pipe. */
async function readBody(request: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    size += chunk.length;
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (size > MAX_BODY_BYTES) throw bodyTooLarge();
  return Buffer.concat(chunks);
}

export function bodyTooLarge(): ReeveError {
  const limit = `${MAX_BODY_BYTES / 2 ** 20} MiB`;
  return new ReeveError('usage', `the request is over ${limit}. Pass a file's path instead.`);
}

export async function readJson(request: IncomingMessage): Promise<unknown> {
  const text = decodeText(
    await readBody(request),
    (fault) => new ReeveError('usage', `the request ${fault}`),
  );
  try {
    return JSON.parse(text || '{}');
  } catch (error) {
    throw new ReeveError('usage', `the request is not JSON: ${messageOf(error)}`);
  }
}

export function failure(error: unknown): readonly [number, ErrorBody] {
  const kind = error instanceof ReeveError ? error.kind : 'unavailable';
  return [HTTP_STATUS[kind], { error: { kind, message: messageOf(error) } }];
}
