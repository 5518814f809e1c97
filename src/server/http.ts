import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { codeOf, messageOf, ReeveError } from '../../specs/errors.ts';
import { type Address, urlOf } from './address.ts';
import { type Admission, createApp } from './app.ts';
import type { Served } from './route.ts';

const MAX_CONNECTIONS = 512;
/** For a request to arrive. Its answer may take as long as it needs. */
const REQUEST_TIMEOUT_MS = 30_000;

const LISTEN_FAILURES: Record<string, string> = {
  EADDRINUSE: 'something else listens there',
  EACCES: 'this user may not use that port',
  EADDRNOTAVAIL: 'that is not an address of this host',
  ENOTFOUND: 'no host has that name',
};

export interface HttpServer {
  url: string;
  close(): void;
}

export async function serveHttp(
  served: Served,
  { host, port }: Address,
  admission: Admission,
): Promise<HttpServer> {
  const app = createApp(served, { ...admission, hostNames: [host, ...admission.hostNames] });
  const server = createServer(
    { requestTimeout: REQUEST_TIMEOUT_MS },
    // MCP Tools use `fetch` in this process, and need the real `Request` and `Response`.
    getRequestListener(app.fetch, { overrideGlobalObjects: false }),
  );
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(port, host), 'listening').catch((error) => {
    const cause = LISTEN_FAILURES[codeOf(error) ?? ''] ?? messageOf(error);
    throw new ReeveError(
      'unavailable',
      `cannot listen on ${host}:${port}: ${cause}. Choose another address with --listen.`,
    );
  });
  server.on('error', (error) => served.warn(`cannot accept a connection: ${messageOf(error)}`));
  return {
    url: urlOf({ host, port: (server.address() as AddressInfo).port }),
    close: () => server.close().closeAllConnections(),
  };
}
