import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';

/** A provider on loopback. `/keyed` honours the idempotency key, and any other path acts on every request. */
export async function startReceiver() {
  const effects: { issue: string; host: string }[] = [];
  const keys = new Set<unknown>();
  let resends = 0;
  let beforeAnswer = async (_host: string) => {};

  const server = createServer(async (request, response) => {
    const body = (await json(request).catch(() => null)) as { issue: string } | null;
    if (!body) return;
    const [host, key] = [String(request.headers['x-host']), request.headers['idempotency-key']];
    if (request.url === '/keyed' && keys.has(key)) resends++;
    else effects.push({ issue: body.issue, host });
    keys.add(key);
    await beforeAnswer(host);
    response.end('{}');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    effects,
    resends: () => resends,
    /**
     * Holds every answer until `count` calls from each of `victims` have had their effect, and then makes the fault.
     * Returns the way to ask whether it has.
     */
    strike(victims: string[], count: number, fault: () => unknown) {
      const callers: string[] = [];
      const isCaught = (victim: string) => callers.filter((host) => host === victim).length >= count;
      let hasStruck = false;
      const struck = new Promise<void>((resolve) => {
        beforeAnswer = (host) => {
          callers.push(host);
          if (victims.every(isCaught)) resolve();
          return struck;
        };
      }).then(async () => {
        await fault();
        hasStruck = true;
      });
      return () => hasStruck;
    },
    close: () => server.close().closeAllConnections(),
  };
}
