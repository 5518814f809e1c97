import { once } from 'node:events';
import { realpathSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:https';
import { describe, expect, it } from 'vitest';
import { certify } from '../support/certificates.ts';
import { issue, resource, sandbox, until } from '../support/index.ts';
import { pidsIn } from '../support/processes.ts';
import { CACHE } from './install.ts';
import { claude, codex, PROGRAMS } from './programs.ts';
import { call, MOCK_MODEL } from './stage.ts';

/** NO_PROXY does not name it, so programs ask the proxy for it, as they do for a provider. */
const PROVIDER = '127.0.0.2';

/** The mock model behind TLS. Each request waits for `provider.gate`, which a test may replace. */
async function providerFor(box, onTestFinished) {
  const model = box.spawn(process.execPath, [MOCK_MODEL, '0'], { cwd: '..' });
  const port = await until(() => /listening (\d+)/.exec(model.stdout())?.[1]);
  const { authority, ...keys } = await certify(box, PROVIDER);
  const server = createServer(keys, async (asked, response) => {
    await provider.gate(asked);
    const { method, url: path, headers } = asked;
    const onward = request({ host: '127.0.0.1', port, method, path, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    asked.pipe(onward.on('error', () => response.destroy()));
  });
  await once(server.listen(0, PROVIDER), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const env = { NODE_EXTRA_CA_CERTS: authority, SSL_CERT_FILE: authority };
  const provider = { entry: `${PROVIDER}:${server.address().port}`, env, gate: (_) => {} };
  return provider;
}

/** An isolated agent with one issue of a Project, whose description is the model's script. */
async function stage(program, { onTestFinished, task }, isListed = true) {
  const [box, code] = [sandbox({ onFinished: onTestFinished }), sandbox({ onFinished: onTestFinished })];
  const provider = await providerFor(box, onTestFinished);
  onTestFinished(async () => {
    if (task.result?.state !== 'fail') return;
    for (const { id, error } of await box.json('get runs')) console.log(error, await box.reeve(['logs', id]));
  });
  const { adapter, files = {} } = program.setup(`https://${provider.entry}`);
  box.commit({ 'specs/all.yaml': '' });
  expect(await box.reeve('reconcile --once')).toMatchObject({ code: 0 });
  for (const [path, text] of Object.entries(files)) box.write({ [`.reeve/homes/coder/${path}`]: text });
  code.commit({ README: '' });
  box.commit({
    'specs/all.yaml':
      resource('Project', 'app', { repo: code.dir, checks: [['test', '-s', 'made.txt']] }) +
      resource('Agent', 'coder', {
        adapter: { ...adapter, timeoutSec: 300, graceSec: 2 },
        project: 'app',
        autoRecover: false,
        isolation: {
          network: [isListed ? provider.entry : '127.0.0.2:1'],
          read: adapter.args ? [CACHE] : [],
        },
      }) +
      issue('fix', {
        assigneeAgent: 'coder',
        description: `${call(...program.write('made.txt'))} ${call('issue_done', { message: 'Made' })}`,
      }),
  });
  return { box, code, provider, options: { env: provider.env } };
}

describe.concurrent.each(PROGRAMS)('$name, isolated', (program) => {
  it('takes an issue to a pushed branch, on the connection that it had when its reconciler was killed', async (context) => {
    const { box, code, provider, options } = await stage(program, context);
    const held = [];
    provider.gate = ({ method, socket }) =>
      method === 'POST' && new Promise((release) => held.push({ socket, release }));
    const first = box.start('reconcile', options);
    await until(() => held.length > 0, 120_000);
    await first.kill();

    const second = box.start('reconcile --once', options);
    await until(
      async () => (await box.json('get events')).some(({ type }) => type === 'run.adopted'),
      120_000,
    );
    expect(held.filter(({ socket }) => socket.destroyed)).toEqual([]);
    provider.gate = () => {};
    for (const { release } of held) release();

    expect(await second.exited).toMatchObject({ code: 0 });
    expect(await box.json('get runs')).toMatchObject([{ status: 'succeeded', error: null }]);
    expect(code.git('show', 'reeve/fix:made.txt')).toBe('written');
    expect(pidsIn(realpathSync(box.path('.reeve')))).toEqual([]);
  });
});

// Claude gives up, and Codex waits for the network until its deadline.
it.for([claude, codex])('shows the provider that $name is refused', async (program, context) => {
  const { box, provider, options } = await stage(program, context, false);
  box.start('reconcile', options);
  const { id } = await until(async () => (await box.json('get runs'))[0], 120_000);
  const refused = async () => (await box.json(['describe', 'run', id])).refusedHosts;
  await expect
    .poll(refused, { timeout: 120_000, interval: 500 })
    .toContainEqual({ host: provider.entry, allow: provider.entry });
});
