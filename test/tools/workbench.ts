import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { toolSpec } from '../../specs/kinds/tool.ts';
import { readPayload } from '../../src/system/payloads.ts';
import { Toolbox } from '../../src/tools/backends/index.ts';

/** A Toolbox in a folder of its own, driven as the ledger drives it. */
export function workbench() {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'reeve-tools-')));
  const places = { repoDir: dir, stateDir: join(dir, 'state') };
  const toolbox = new Toolbox(places);
  onTestFinished(async () => {
    await toolbox.close();
    rmSync(dir, { recursive: true, force: true });
  });
  let calls = 0;
  const callOf = (args = {}) => ({
    id: `call-${++calls}`,
    ...{ jobId: 'job', runId: 'run', stepId: 'step', idempotencyKey: 'key', attempt: 1 },
    args: { text: JSON.stringify(args) },
  });
  const effector = (spec, { remote = null, allowedDomains = [] } = {}) =>
    toolbox.effectorFor(
      { name: 'tool', remote, spec: toolSpec.parse(spec) },
      { workspace: join(dir, 'workspace'), issue: 'issue', allowedDomains },
    );
  async function call(spec, args = {}, options = {}) {
    const { send, arm } = effector(spec, options);
    const started = await (send ?? arm)(callOf(args));
    return started.fire ? started.fire() : started;
  }
  const body = (outcome) => readPayload(places, outcome.response);
  return { dir, toolbox, callOf, effector, call, body };
}

/** A loopback server that keeps the requests it gets. */
export async function serve(handle) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    const body = await text(request);
    requests.push({ method, url, headers, body });
    handle(request, response, body);
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  // `closeAllConnections` would leave out tunnels and upgrades, and `close` would wait for those.
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket));
  const close = () =>
    new Promise((resolve) => {
      server.close(resolve);
      for (const socket of sockets) socket.destroy();
    });
  onTestFinished(close);
  return { url: `http://127.0.0.1:${server.address().port}`, requests, close, server };
}
