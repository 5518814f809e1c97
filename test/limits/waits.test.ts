import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep, setImmediate as turn } from 'node:timers/promises';
import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { toolSpec } from '../../specs/kinds/tool.ts';
import { Connection as Gateway } from '../../src/in-run/bridges/openclaw/connection.ts';
import { performFromRun } from '../../src/in-run/client.ts';
import { exchange } from '../../src/system/http/exchange.ts';
import { Connection as Database } from '../../state/libsql-connection.ts';
import { openStore } from '../../state/open.ts';
import { tempFolder } from '../runner/launches.ts';
import { workbench } from '../tools/workbench.ts';
import { stated } from './stated.ts';

afterEach(() => vi.useRealTimers());

/** Takes a connection and never answers. From here on the test moves the clock. */
async function silentServer() {
  const server = createServer((socket) => socket.resume().on('error', () => {})).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'] });
  return { address: `127.0.0.1:${server.address().port}`, reached: once(server, 'connection') };
}

async function failsAfter(ms, waiting) {
  const failed = vi.fn();
  const ended = waiting.then(expect.unreachable, failed);
  await vi.advanceTimersByTimeAsync(ms - 1);
  await turn();
  expect(failed).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(1);
  await ended;
}

const [greetMs, pings, pingMs] = stated('An OpenClaw gateway');

it.each([
  [
    'HTTP server',
    stated('An HTTP connection')[0],
    (address) => exchange({ url: new URL(`https://${address}`), method: 'GET', headers: {} }),
  ],
  [
    'MCP server',
    stated('An MCP server')[0],
    (address) => workbench().toolbox.catalogue('tool', toolSpec.parse({ mcp: { url: `http://${address}` } })),
  ],
  ['gateway', greetMs, (address) => new Gateway(`ws://${address}`, () => {}).greet()],
  ['PostgreSQL', stated('PostgreSQL')[0], (address) => openStore(`postgres://nobody@${address}/none`)],
])('stops waiting for a silent %s after %i ms', async (_, ms, connect) => {
  const { address, reached } = await silentServer();
  const waiting = connect(address);
  await reached;
  await failsAfter(ms, waiting);
});

it('drops a gateway that has stopped answering its pings', async () => {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0, autoPong: false });
  await once(server, 'listening');
  onTestFinished(() => server.close());
  server.on('connection', (socket) => socket.send('{}'));
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  const gateway = await new Promise((resolve) => {
    const opening = new Gateway(`ws://127.0.0.1:${server.address().port}`, () => resolve(opening));
  });
  await failsAfter((pings + 1) * pingMs, gateway.request('health', {}));
});

/** For a wait that reads the clock between its tries: it goes on just before `ms`, and fails just after. */
async function triesFor(ms, attempt) {
  const clock = vi.spyOn(performance, 'now').mockReturnValue(0);
  onTestFinished(() => clock.mockRestore());
  const failed = vi.fn();
  const ended = attempt().then(expect.unreachable, failed);
  for (const now of [0, ms - 1]) {
    clock.mockClear().mockReturnValue(now);
    while (clock.mock.calls.length < 3 && failed.mock.calls.length === 0) await sleep(5);
  }
  expect(failed).not.toHaveBeenCalled();
  clock.mockReturnValue(ms + 1);
  await ended;
  expect(failed.mock.lastCall[0]).toMatchObject({ kind: 'unavailable' });
}

it("stops waiting for the store's lock", async () => {
  const file = join(tempFolder(), 'reeve.db');
  const store = await openStore(file);
  const holder = new Database(file);
  onTestFinished(() => store.close().then(() => holder.close()));
  holder.exec('BEGIN IMMEDIATE');
  await triesFor(stated('The lock of an embedded store')[0], () => store.write(async () => {}));
});

it('stops waiting for a reconciler', async () => {
  const env = { REEVE_API_URL: `unix:${tempFolder()}` };
  await triesFor(stated('A reconciler, by a run')[0], () => performFromRun('assignments', {}, env));
});
