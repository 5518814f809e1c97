import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { homedir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { type Sandbox, until } from '../../support/index.ts';

const OPENCLAW = '2026.9.6';
const NODE = '24.21.0';
const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'reeve', `openclaw-${OPENCLAW}`);
const MOCK_MODEL = fileURLToPath(new URL('../../agents/mock-model.mjs', import.meta.url));
/** On a busy machine a gateway can miss a deadline of its own while it starts. */
const MAX_STARTS = 4;
const READY_TIMEOUT_MS = 400_000;

export const TOKEN = 'dummy-token';

/** OpenClaw needs a newer Node than Reeve does, so that is installed beside it. */
function install() {
  const node = join(CACHE, 'node_modules/node/bin/node');
  const openclaw = join(CACHE, 'node_modules/openclaw/openclaw.mjs');
  const npm = (...args: string[]) =>
    execFileSync('npm', ['install', '--no-audit', '--no-fund', '--loglevel=error', ...args], {
      cwd: CACHE,
      stdio: 'inherit',
    });
  mkdirSync(CACHE, { recursive: true });
  if (!existsSync(join(CACHE, 'package.json')))
    writeFileSync(join(CACHE, 'package.json'), '{"private":true}\n');
  if (!existsSync(node)) npm(`node@${NODE}`);
  if (!existsSync(openclaw)) npm('--ignore-scripts', `openclaw@${OPENCLAW}`);
  return { node, openclaw };
}

async function listen(onConnection?: (socket: Socket) => void) {
  const server = createServer(onConnection).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return { server, port: (server.address() as AddressInfo).port };
}

/** A real gateway with the sandbox's fresh home and the mock model, behind a relay whose connections can be cut. */
export async function realGateway(box: Sandbox) {
  const { node, openclaw } = install();
  const model = box.spawn(process.execPath, [MOCK_MODEL, '0'], { cwd: '..', env: { MOCK_LOG: 'model.log' } });
  const modelPort = await until(() => /listening (\d+)/.exec(model.stdout())?.[1]);
  const { server: placeholder, port } = await listen();
  const cost = { input: 1, output: 2, cacheRead: 0.1, cacheWrite: 0 };
  const mock = {
    baseUrl: `http://127.0.0.1:${modelPort}/v1`,
    apiKey: 'dummy',
    api: 'openai-completions',
    models: [{ id: 'm1', name: 'm1', contextWindow: 200_000, maxTokens: 4096, cost }],
  };
  const defaults = {
    model: { primary: 'mock/m1' },
    workspace: box.path('../workspace'),
    skipBootstrap: true,
    heartbeat: { every: '0m' },
  };
  box.write({
    '../.openclaw/openclaw.json': JSON.stringify({
      gateway: { mode: 'local', bind: 'loopback', port, auth: { mode: 'token', token: TOKEN } },
      update: { checkOnStart: false },
      plugins: { enabled: false },
      agents: { defaults },
      models: { providers: { mock } },
    }),
  });

  const switches = ['DISABLE_BONJOUR', 'NO_RESPAWN', 'SKIP_CHANNELS', 'NO_AUTO_UPDATE'];
  const env = {
    ...Object.fromEntries(switches.map((name) => [`OPENCLAW_${name}`, '1'])),
    DO_NOT_TRACK: '1',
    NODE_COMPILE_CACHE: join(CACHE, 'compiled'),
    PATH: [dirname(node), process.env.PATH].join(delimiter),
  };
  const sockets: Socket[] = [];
  const relay = await listen((client) => {
    const upstream = connect(port, '127.0.0.1');
    for (const socket of [client, upstream]) sockets.push(socket.on('error', () => client.destroy()));
    client.pipe(upstream).pipe(client);
  });
  const cut = () => {
    for (const socket of sockets.splice(0)) socket.destroy();
  };
  onTestFinished(() => {
    cut();
    relay.server.close();
  });

  placeholder.close();
  for (let tries = 1; ; tries++) {
    const gateway = box.spawn(node, [openclaw, 'gateway'], { cwd: '..', env });
    let hasEnded = false;
    gateway.exited.then(() => {
      hasEnded = true;
    });
    await until(() => hasEnded || /\[gateway\] ready/.test(gateway.stdout()), READY_TIMEOUT_MS);
    if (!hasEnded) break;
    console.log(`the gateway did not start: ${gateway.stdout()}${gateway.stderr()}`);
    if (tries === MAX_STARTS) throw new Error(`the gateway did not start in ${MAX_STARTS} tries`);
  }
  return {
    url: `ws://127.0.0.1:${relay.port}`,
    cut,
    modelRequests: () => box.read('../model.log').trim().split('\n'),
  };
}
