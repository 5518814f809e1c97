import { once } from 'node:events';
import { lstatSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { createServer, type IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { messageOf, ReeveError } from '../../specs/errors.ts';
import type { Backend } from '../operations/operation.ts';
import { socketFolder } from '../places.ts';
import { identify } from '../runner/process/identity.ts';
import { hashToken, runIdOf } from '../runner/token.ts';
import {
  type ErrorBody,
  HTTP_STATUS,
  MAX_BODY_BYTES,
  NUDGE_PATH,
  OPERATIONS_PATH,
  REQUEST_ID_HEADER,
} from './protocol.ts';

/** Serves the operations to runs, as HTTP on a Unix socket. Resolves to the way to stop. */
export async function serveSocket(
  backend: Backend,
  nudge: () => void,
  warn: (message: string) => void,
): Promise<() => void> {
  const folder = socketFolder(backend.places);
  if (!folder.startsWith(backend.places.stateDir))
    warn(`the state folder's path is too long for a socket, so that is in ${folder}`);
  prepareFolder(folder);

  const server = createServer(async (request, response) => {
    const [status, body] = await answer(backend, request).then((result) => [200, result] as const, failure);
    response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    nudge();
  });
  await once(server.listen(join(folder, `${process.pid}.sock`)), 'listening');
  return () => server.close().closeAllConnections();
}

function prepareFolder(folder: string): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const stats = lstatSync(folder);
  if (!stats.isDirectory() || stats.uid !== process.getuid?.()) {
    throw new ReeveError(
      'unavailable',
      `${folder} is not a folder of this user's. Remove it, or run Reeve as its owner.`,
    );
  }
  for (const name of readdirSync(folder)) {
    const pid = Number.parseInt(name, 10);
    if (pid === process.pid || (pid > 0 && !identify(pid))) rmSync(join(folder, name), { force: true });
  }
}

async function answer(backend: Backend, request: IncomingMessage): Promise<object> {
  const { url = '', method, headers } = request;
  if (url === NUDGE_PATH) return {};
  if (method !== 'POST' || !url.startsWith(OPERATIONS_PATH)) {
    throw new ReeveError('not_found', `post an operation's input to ${OPERATIONS_PATH}NAME`);
  }
  const token = headers.authorization?.replace(/^Bearer /i, '') ?? '';
  const credential = {
    runId: runIdOf(token),
    tokenHash: hashToken(token),
    requestId: headers[REQUEST_ID_HEADER]?.toString(),
  };
  const [{ authenticate, perform }, { drainOutbox }] = await Promise.all([
    import('../operations/perform.ts'),
    import('../operations/outbox.ts'),
  ]);
  await backend.store.read((db) => authenticate(db, credential));
  const input = await readJson(request);
  // What the run reported earlier, while nobody answered, comes first.
  await drainOutbox(backend, credential.runId);
  return perform(backend, credential, url.slice(OPERATIONS_PATH.length), input);
}

async function readJson(request: IncomingMessage): Promise<unknown> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    size += chunk.length;
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (size > MAX_BODY_BYTES)
    throw new ReeveError(
      'usage',
      `the request is over ${MAX_BODY_BYTES / 2 ** 20} MiB. Pass a file's path instead.`,
    );
  try {
    return JSON.parse(Buffer.concat(chunks).toString() || '{}');
  } catch (error) {
    throw new ReeveError('usage', `the request is not JSON: ${messageOf(error)}`);
  }
}

function failure(error: unknown): readonly [number, ErrorBody] {
  const kind = error instanceof ReeveError ? error.kind : 'unavailable';
  return [HTTP_STATUS[kind], { error: { kind, message: messageOf(error) } }];
}
