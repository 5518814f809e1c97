import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { json } from 'node:stream/consumers';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Dice } from '../simulation/dice.ts';

/** An answer is held back for up to this long, so that kills land between an effect and its receipt. */
const MAX_HOLD_MS = 500;

export type Receiver = Awaited<ReturnType<typeof startReceiver>>;

/** The world outside Reeve. It takes every request as a new effect, whatever key comes with it. */
export async function startReceiver(dice: Dice) {
  /** The name of each effect, as often as it happened. */
  const effects: string[] = [];
  const unread = new Map<Socket, () => void>();
  let allRead: Promise<unknown> = Promise.resolve();

  /** A dead sender's request may still be in the kernel's buffers, so those are read first. */
  async function has(effect: string) {
    await nextTurn();
    await allRead;
    return effects.includes(effect);
  }

  const server = createServer(async (request, response) => {
    const body = (await json(request).catch(() => null)) as { effect: string } | null;
    const number = body && request.url === '/send' && effects.push(body.effect);
    unread.get(request.socket)?.();
    response.setHeader('connection', 'close');
    if (number) await sleep(dice.between(0, MAX_HOLD_MS));
    else if (!body || !(await has(body.effect))) response.statusCode = 404;
    response.end(number ? `receipt-${number}` : '');
  });
  server.on('connection', (socket) => {
    const read = new Promise<void>((resolve) => {
      unread.set(socket, resolve);
      socket.on('close', resolve);
    });
    allRead = Promise.all([allRead, read.then(() => unread.delete(socket))]);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const { port } = server.address() as AddressInfo;
  return { port, effects, has, close: () => server.close().closeAllConnections() };
}
