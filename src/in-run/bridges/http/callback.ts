import { createHash, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import { messageOf, ReeveError } from '../../../../specs/errors.ts';
import { isMapping, type Mapping } from '../../../../specs/mapping.ts';
import type { CallbackAddress } from '../../../adapters/bridge-orders.ts';
import type { OperationName } from '../../../operations/table.ts';
import { HTTP_STATUS, REQUEST_ID_HEADER } from '../../../server/protocol.ts';
import { readJson } from '../../../server/requests.ts';
import { performFromRun } from '../../client.ts';
import { emitNote, type Outcome } from '../events.ts';
import { finishOf } from './report.ts';

export interface Callback {
  url: string;
  token: string;
  /** Resolves once the remote agent has ended the run, and has had its answer. */
  finished: Promise<Outcome>;
}

/** Serves `POST <url>/finish` and `POST <url>/<operation>` to whoever holds the run's token. */
export async function serveCallback(
  { listen, publicUrl }: CallbackAddress,
  token: string,
): Promise<Callback> {
  let finish: (outcome: Outcome) => void;
  const finished = new Promise<Outcome>((resolve) => {
    finish = resolve;
  });

  const server = createServer(async (request, response) => {
    const reply = (status: number, body: object) =>
      response
        .writeHead(status, { 'content-type': 'application/json', connection: 'close' })
        .end(JSON.stringify(body));
    try {
      const { name, input } = await readRequest(request, token);
      if (name !== 'finish') return reply(200, await relay(name, input, request));
      const outcome = finishOf(input);
      if (response.closed) finish(outcome);
      response.once('close', () => finish(outcome));
      return reply(200, { message: 'the run has ended' });
    } catch (error) {
      const kind = error instanceof ReeveError ? error.kind : 'unavailable';
      return reply(HTTP_STATUS[kind], { error: { kind, message: messageOf(error) } });
    }
  });

  const colon = listen.lastIndexOf(':');
  const host = listen.slice(0, colon);
  await once(server.listen(Number(listen.slice(colon + 1)), host.replace(/^\[|\]$/g, '')), 'listening');
  const { port } = server.address() as AddressInfo;
  const reachableHost = host === '0.0.0.0' || host === '[::]' ? hostname() : host;
  return { url: publicUrl?.replace(/\/+$/, '') ?? `http://${reachableHost}:${port}`, token, finished };
}

/** Only the path's last part counts, so a proxy in front may keep its prefix. */
async function readRequest(
  request: IncomingMessage,
  token: string,
): Promise<{ name: string; input: Mapping }> {
  const given = request.headers.authorization?.replace(/^Bearer /i, '') ?? '';
  if (!timingSafeEqual(digest(given), digest(token)))
    throw new ReeveError('unauthorized', 'send callback.token of this run as a bearer token');
  const name = /\/(\w+)(\?.*)?$/.exec(request.url ?? '')?.[1];
  if (request.method !== 'POST' || !name)
    throw new ReeveError('not_found', "post to callback.url, followed by /finish or an operation's name");
  const input = await readJson(request);
  if (!isMapping(input)) throw new ReeveError('usage', 'the request must be a JSON object');
  return { name, input };
}

async function relay(name: string, input: Mapping, { headers }: IncomingMessage): Promise<object> {
  // Whoever performs an operation checks its name and its input.
  const requestId = headers[REQUEST_ID_HEADER]?.toString();
  const result = await performFromRun(name as OperationName, input, process.env, { requestId });
  emitNote(`${name}: ${result.message}`);
  return result;
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
