import { isLoopback, parseAddress, parseHostNames } from '../server/address.ts';
import { type HttpServer, serveHttp } from '../server/http.ts';
import { operatorToken } from '../server/operator-token.ts';
import type { Served } from '../server/route.ts';
import { consoleFile } from '../system/installation.ts';
import type { ListenOptions } from './listen-options.ts';
import { operatorName } from './operate.ts';

/** Serves the console and the API as the options ask, and says where. */
export async function serve(
  served: Pick<Served, 'backend' | 'nudge' | 'health'>,
  options: ListenOptions,
  say: (line: string) => void,
): Promise<HttpServer> {
  const address = parseAddress(options.listen ?? '');
  const admission = {
    hostNames: parseHostNames(options.allowHost),
    token: operatorToken(served.backend.places, options.token),
  };
  const warn = (message: string) => say(`warning: ${message}`);
  const server = await serveHttp(
    { ...served, warn, consoleFile, operator: operatorName() },
    address,
    admission,
  );

  // A token that was given may guard other things too, so it is kept out of log files.
  const mayShow = options.token === undefined || process.stderr.isTTY;
  say(`console: ${server.url}/${mayShow ? `#token=${encodeURIComponent(admission.token)}` : ''}`);
  if (!isLoopback(address.host))
    warn('other hosts can reach this server, and it speaks plain HTTP. Put a proxy with TLS in front of it.');
  return server;
}
