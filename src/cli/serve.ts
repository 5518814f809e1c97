import { fileURLToPath } from 'node:url';
import { isLoopback, parseAddress, parseHostNames } from '../server/address.ts';
import { type HttpServer, serveHttp } from '../server/http.ts';
import { operatorToken } from '../server/operator-token.ts';
import type { Service } from '../server/route.ts';
import type { ListenOptions } from './listen-options.ts';
import { operatorName } from './operate.ts';

/** Serves the console and the API as the options ask, and says where. */
export async function serve(
  service: Pick<Service, 'backend' | 'nudge' | 'pulse'>,
  options: ListenOptions,
  say: (line: string) => void,
): Promise<HttpServer> {
  const address = parseAddress(options.listen ?? '');
  const gate = {
    hostNames: parseHostNames(options.allowHost),
    token: operatorToken(service.backend.places, options.token),
  };
  const warn = (message: string) => say(`warning: ${message}`);
  const consoleDir = fileURLToPath(new URL('console/', import.meta.url));
  const server = await serveHttp({ ...service, warn, consoleDir, operator: operatorName() }, address, gate);

  // A token that was given may guard other things too, so it is kept out of log files.
  const mayShow = options.token === undefined || process.stderr.isTTY;
  say(`console: ${server.url}/${mayShow ? `#token=${encodeURIComponent(gate.token)}` : ''}`);
  if (!isLoopback(address.host))
    warn('other hosts can reach this server, and it speaks plain HTTP. Put a proxy with TLS in front of it.');
  return server;
}
