import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { json } from 'node:stream/consumers';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { z } from 'zod';
import type { Json } from '../forges/github-description.ts';
import type { Dice } from '../simulation/dice.ts';

/** An answer is held back for up to this long, so that kills land between an effect and its receipt. */
const MAX_HOLD_MS = 500;

/** A request may be at work for this long before `verify` can see it, whatever has become of its sender. */
const MAX_LANDING_MS = 4000;
/** Leaves room for a receiver that is slow to read. */
export const SETTLE_SEC = 7;

const WORKS = { happens: true, isLate: false, status: 200 };
const FATES = [
  ...Array<typeof WORKS>(13).fill(WORKS),
  ...Array<typeof WORKS>(2).fill({ happens: true, isLate: true, status: 200 }),
  ...Array<typeof WORKS>(3).fill({ happens: true, isLate: true, status: 504 }),
  { happens: true, isLate: false, status: 500 },
  { happens: false, isLate: false, status: 503 },
];

export type Receiver = Awaited<ReturnType<typeof startReceiver>>;

/** The world outside Reeve. It takes every request as a new effect, whatever key comes with it. */
export async function startReceiver(dice: Dice) {
  /** The name of each effect, as often as it happened. */
  const effects: string[] = [];
  /** An effect is counted when its request is read, since nothing can stop it then. It shows from this time. */
  const landsAt = new Map<string, number>();
  const faults = { 'requests that landed late': 0, 'errors after the effect': 0 };
  const unread = new Map<Socket, () => void>();
  let allRead: Promise<unknown> = Promise.resolve();

  /** A dead sender's request may still be in the kernel's buffers, so those are read first. */
  async function has(effect: string) {
    await nextTurn();
    await allRead;
    return effects.includes(effect);
  }

  async function send(effect: string): Promise<[number, string]> {
    const { happens, isLate, status } = dice.pick(FATES) ?? WORKS;
    if (!happens) return [status, ''];
    const number = effects.push(effect);
    const lateMs = isLate ? dice.between(MAX_LANDING_MS / 2, MAX_LANDING_MS) : 0;
    landsAt.set(effect, performance.now() + lateMs);
    faults['requests that landed late'] += Number(isLate);
    faults['errors after the effect'] += Number(status !== 200);
    if (status !== 200) return [status, ''];
    await sleep(lateMs + dice.between(0, MAX_HOLD_MS));
    return [status, `receipt-${number}`];
  }

  async function verify(effect: string): Promise<[number, string]> {
    const shows = (await has(effect)) && Number(landsAt.get(effect)) <= performance.now();
    return [shows ? 200 : 404, ''];
  }

  /** The official SDK, which answers any exception of a handler with `isError`. */
  async function serveMcp(request, response, body, answer?: Promise<[number, string]>) {
    const mcp = new McpServer({ name: 'sender', version: '1' });
    mcp.registerTool('send', { inputSchema: { effect: z.string() } }, async () => {
      const [status, text] = (await answer) ?? [];
      if (status !== 200) throw new Error(`the provider answered ${status}`);
      return { content: [{ type: 'text', text }] };
    });
    const transport = new StreamableHTTPServerTransport({ enableJsonResponse: true });
    await mcp.connect(transport);
    await transport.handleRequest(request, response.setHeader('connection', 'close'), body);
  }

  const server = createServer(async (request, response) => {
    const body: Json = await json(request).catch(() => null);
    const effect = (body?.params?.arguments ?? body)?.effect;
    const answer = effect && (request.url === '/verify' ? verify : send)(effect);
    unread.get(request.socket)?.();
    if (request.url === '/mcp' && body) return serveMcp(request, response, body, answer);
    const [status, text] = (await answer) ?? [405, ''];
    response.writeHead(status, { connection: 'close' }).end(text);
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
  return { port, effects, faults, has, close: () => server.close().closeAllConnections() };
}
