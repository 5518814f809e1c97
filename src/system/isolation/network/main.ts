/**
 * The proxy of one launch, bundled as a program of its own. Its arguments are bubblewrap's command line.
 * It is bubblewrap's parent, in place of the `OUTSIDE` script, so neither outlives the other. It uses
 * plain child_process, since every run with a network waits for it to load.
 */
import { spawn } from 'node:child_process';
import { lookup } from 'node:dns/promises';
import { readFileSync, writeSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { constants } from 'node:os';
import { MARKER_VARIABLE } from '../../process/evidence.ts';
import { UNSTARTED } from '../scripts.ts';
import { authorityOf, LOOPBACK, type Target } from './addresses.ts';
import { AllowList, type NotListed } from './allow-list.ts';
import { Dialer } from './dialer.ts';
import { CHANNEL_FD, INSIDE_PREFIX, PLAN_VARIABLE, type Plan } from './plan.ts';
import { proxyServer, splice } from './proxy.ts';
import { refusalRecorder } from './refusals.ts';

const MAX_CONNECTIONS = 1024;

/** Bubblewrap must ignore the signals that its group gets, since its end kills all inside at once. */
const SHIELD = `trap '' HUP INT QUIT TERM; exec "$@"`;

const plan: Plan = JSON.parse(process.env[PLAN_VARIABLE] ?? '');
const dialer = new Dialer({ ...plan, list: new AllowList(plan.entries), resolve });
const record = refusalRecorder(plan.recordIn);
const proxy = proxyServer(dialer, onRefusal);

// The command may need its network to the end of its grace. SIGUSR1 would open Node's debugger.
for (const signal of ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2']) process.on(signal, () => {});
process.on('SIGTERM', passOnSigterm);
// The sandbox dies with this process, and a fault in one connection is not worth the run.
process.on('uncaughtException', (error) => say(`Reeve's proxy dropped a connection: ${error.message}`));

const sandbox = spawn('/bin/sh', ['-c', SHIELD, 'reeve', ...process.argv.slice(1)], {
  env: commandEnv(),
  stdio: [...Array(CHANNEL_FD).fill('inherit'), 'ipc'],
});
sandbox.on('exit', (code, signal) => process.exit(signal ? 128 + constants.signals[signal] : code));
sandbox.on('error', (error) => {
  say(`cannot isolate: ${error.message}`);
  process.exit(UNSTARTED);
});

// One message comes for each door, and the command starts only once the channel is closed.
let opened = 0;
sandbox.on('message', (_, listener) => {
  const door = plan.doors[opened++];
  const serve = (client: Socket) =>
    door === plan.doors[0] ? proxy.emit('connection', client) : forward(client, door);
  if (listener) {
    const server = createServer({ allowHalfOpen: true, noDelay: true }, serve).listen(listener as Server);
    server.maxConnections = MAX_CONNECTIONS;
  }
  if (opened === plan.doors.length) sandbox.disconnect();
});

/** What is inside has a session of its own. If there is none yet, nothing has started that deserves a grace. */
function passOnSigterm(): void {
  try {
    const init = Number.parseInt(
      readFileSync(`/proc/${sandbox.pid}/task/${sandbox.pid}/children`, 'latin1'),
      10,
    );
    for (const signal of ['SIGTERM', 'SIGCONT']) process.kill(-init, signal);
  } catch {
    sandbox.kill('SIGKILL');
  }
}

/** A program that asks for `localhost` may try one of its two addresses, and the server have the other. */
function forward(client: Socket, door: Target | undefined): void {
  client.on('error', () => {});
  if (!door) return;
  dialer.tunnel(LOOPBACK.includes(door.host) ? { ...door, host: 'localhost' } : door).then(
    (server) => splice(client, server),
    () => client.resetAndDestroy(),
  );
}

function onRefusal({ target, entry, message }: NotListed): void {
  if (record({ host: authorityOf(target), allow: entry }) && !plan.recordIn) say(message);
}

async function resolve(name: string): Promise<string[]> {
  return (await lookup(name, { all: true })).map(({ address }) => address);
}

function commandEnv(): NodeJS.ProcessEnv {
  const waiting = Object.entries(process.env).filter(([name]) => name.startsWith(INSIDE_PREFIX));
  return {
    ...Object.fromEntries(waiting.map(([name, value]) => [name.slice(INSIDE_PREFIX.length), value])),
    [MARKER_VARIABLE]: process.env[MARKER_VARIABLE],
  };
}

/** `process.stderr` would make the pipe, which the command shares, non-blocking. */
function say(line: string): void {
  try {
    writeSync(2, `${line}\n`);
  } catch {
    // Nobody is reading.
  }
}
