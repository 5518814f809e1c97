import { once } from 'node:events';
import {
  createServer,
  type IncomingMessage,
  type RequestListener,
  type ServerResponse,
  request as send,
} from 'node:http';

/** Takes a request in the forge's place, and returns false to leave it to the forge. */
type Mischief = (request: IncomingMessage, response: ServerResponse) => unknown;

export async function listen(listener: RequestListener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as { port: number }).port}`,
    async stop() {
      server.closeAllConnections();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

/** Stands before a forge, as a reverse proxy would. It counts requests, and misbehaves when told to. */
export async function startRelay(forgeUrl: string) {
  const relay = {
    seen: [] as { line: string; status?: number }[],
    mischief: null as Mischief | null,
    /** The forge carries out each write, and its answer never arrives. */
    losesAnswers: false,
  };
  const server = await listen((request, response) => {
    const { method, url, headers } = request;
    const entry: (typeof relay.seen)[number] = { line: `${method} ${url}` };
    relay.seen.push(entry);
    if (relay.mischief && relay.mischief(request, response) !== false) return;
    const onward = send(forgeUrl + url, { method, headers, agent: false }, (answer) => {
      entry.status = answer.statusCode;
      if (relay.losesAnswers && method !== 'GET') answer.resume().once('end', () => response.destroy());
      else answer.pipe(response.writeHead(answer.statusCode ?? 502, answer.headers));
    });
    request.pipe(onward.on('error', () => response.destroy()));
  });
  return Object.assign(relay, server);
}
