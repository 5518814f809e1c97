import { once } from 'node:events';
import { lstatSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { createServer, type IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { ReeveError } from '../../specs/errors.ts';
import type { Backend } from '../operations/operation.ts';
import { socketFolder } from '../system/places.ts';
import { identify } from '../system/process/identity.ts';
import { NUDGE_PATH, PUSHED_PATH } from '../system/sockets.ts';
import { OPERATIONS_PATH } from './protocol.ts';
import { failure, performAsRun } from './requests.ts';

/** Serves the operations to runs, as HTTP on a Unix socket. Resolves to the way to stop. */
export async function serveSocket(
  backend: Backend,
  nudge: (isPush: boolean) => void,
  warn: (message: string) => void,
): Promise<() => void> {
  const folder = socketFolder(backend.places);
  if (!folder.startsWith(backend.places.stateDir))
    warn(`the state folder's path is too long for a socket, so that is in ${folder}`);
  prepareFolder(folder);

  const server = createServer(async (request, response) => {
    const [status, body] = await answer(backend, request).then((result) => [200, result] as const, failure);
    response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    nudge(request.url === PUSHED_PATH);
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
  const { url = '', method } = request;
  if (url === NUDGE_PATH || url === PUSHED_PATH) return {};
  if (method !== 'POST' || !url.startsWith(OPERATIONS_PATH)) {
    throw new ReeveError('not_found', `post an operation's input to ${OPERATIONS_PATH}NAME`);
  }
  return performAsRun(backend, request, url.slice(OPERATIONS_PATH.length));
}
