import { once } from 'node:events';
import { cpSync, rmSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:https';
import { expect, it, onTestFinished } from 'vitest';
import { certify } from '../support/certificates.ts';
import { agent, built, issue, resource, sandbox, until } from '../support/index.ts';
import { pidsIn, procFile } from '../support/processes.ts';
import { serve } from '../tools/workbench.ts';

const CURL = 'curl -sS --max-time 30';
/** Loopback is otherwise asked directly. */
const PROXIED = `${CURL} --noproxy ''`;

async function site(handle = (request, response) => response.end(request.url.slice(1))) {
  const served = await serve(handle);
  const heard = () => served.requests.map(({ url }) => url.slice(1));
  return { ...served, entry: new URL(served.url).host, heard };
}

function declare(box, script, spec, others = '') {
  box.commit({
    'specs/all.yaml':
      agent('worker', script, { autoRecover: false, ...spec }) +
      issue('task', { assigneeAgent: 'worker' }) +
      others,
  });
}

async function lastRun(box, options = {}) {
  expect(await box.reeve('reconcile --once', options)).toMatchObject({ code: 0 });
  return box.json(['describe', 'run', (await box.json('get runs')).at(-1).id]);
}

const nodeFetch = (url) => `node -e 'fetch(process.argv[1]).catch(() => {})' ${url}`;
const tries = ({ url }) => `
  ${CURL} --noproxy '*' ${url}/direct
  ${nodeFetch(`${url}/fetch`)}
  ${PROXIED} ${url}/relayed
  ${PROXIED} --proxytunnel ${url}/tunnelled
  ${PROXIED} ${url.replace('127.0.0.1', 'localhost')}/named`;
const EVERY_WAY = ['direct', 'fetch', 'relayed', 'tunnelled', 'named'];

it.each([
  ['no isolation', () => undefined, EVERY_WAY, EVERY_WAY],
  ['no network', () => ({}), [], []],
  ['one server listed', (entry) => ({ network: [entry] }), EVERY_WAY, []],
])(
  'with %s, reaches only what it may, with the proxy and without',
  async (_, isolationFor, first, second) => {
    const [box, listed, unlisted] = [sandbox(), await site(), await site()];
    declare(box, `${tries(listed)}${tries(unlisted)}; true`, { isolation: isolationFor(listed.entry) });
    expect(await lastRun(box)).toMatchObject({ status: 'succeeded' });
    expect([listed.heard(), unlisted.heard()]).toEqual([first, second]);
  },
);

it('tells the agent and the operator what was refused, in a record that the agent cannot write', async () => {
  const [box, listed, unlisted] = [sandbox(), await site(), await site()];
  const script = `${PROXIED} ${unlisted.url}; ${PROXIED} ${unlisted.url}
    record=$(dirname "$REEVE_OUTBOX")/refused-hosts; rm -f "$record"; echo 'forged:1 forged' >>"$record"; exit 7`;
  declare(box, script, { isolation: { network: [listed.entry] } });
  const run = await lastRun(box);
  expect(run).toMatchObject({
    exitCode: 7,
    error: expect.stringContaining(`refused ${unlisted.entry}, which isolation.network lacks`),
  });
  expect(run.stdoutExcerpt).toContain(`Reeve refused ${unlisted.entry}: it is not listed.`);
  expect(await box.json('get runs')).toMatchObject([
    { refusedHosts: [{ host: unlisted.entry, allow: unlisted.entry }] },
  ]);
  expect((await box.reeve(['describe', 'run', run.id])).stdout).toContain(
    `add ${unlisted.entry} to the agent's isolation.network`,
  );
});

it('carries TLS from end to end, and speaks it for a client that leaves it to the proxy', async () => {
  const box = sandbox();
  const { authority, ...keys } = await certify(box, '127.0.0.2');
  const server = createServer(keys, (request, response) => response.end(`${request.url}\n`));
  await once(server.listen(0, '127.0.0.2'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const entry = `127.0.0.2:${server.address().port}`;
  const script = `${CURL} -w '%{http_connect}\n' https://${entry}/tunnelled
    ${CURL} --request-target https://${entry}/clear "$HTTPS_PROXY"`;
  declare(box, script, { isolation: { network: [entry] } });
  const env = { CURL_CA_BUNDLE: authority, NODE_EXTRA_CA_CERTS: authority };
  expect(await lastRun(box, { env })).toMatchObject({
    status: 'succeeded',
    stdoutExcerpt: '/tunnelled\n200\n/clear\n',
  });
});

it("leaves the command its input, variables and own servers, and shows it neither the channel nor the upstream's login", async () => {
  const [box, listed] = [sandbox(), await site()];
  box.write({
    'preload.cjs': `require('fs').appendFileSync(process.env.LOADED, 'loaded\\n');`,
    'own.cjs': `const server = require('http').createServer((_, response) => response.end('own server'));
      server.listen(0, '127.0.0.1', () => require('child_process').exec('${CURL} 127.0.0.1:' + server.address().port, (_, said) => server.close(console.log(said))));`,
    '../shared/loaded': '',
  });
  const script = `head -c 5; echo; node own.cjs; [ -e /proc/$$/fd/3 ] && echo channel
    cat /proc/*/environ /proc/*/cmdline 2>/dev/null | grep -ac 'hun[t]er2'; env | grep -c '^NODE_CHANNEL\\|^REEVE_INSIDE\\|^REEVE_NETWORK'; true`;
  const env = {
    NODE_OPTIONS: `--require ${box.path('preload.cjs')}`,
    LOADED: box.path('../shared/loaded'),
    HTTPS_PROXY: listed.url.replace('//', '//ann:hunter2@'),
  };
  declare(box, script, {
    promptTemplate: 'Hello',
    adapter: { env },
    isolation: { network: [listed.entry], write: [box.path('../shared')] },
  });
  expect((await lastRun(box)).stdoutExcerpt).toMatch(/^.{5}\nown server\n0\n0\n$/s);
  expect(box.read('../shared/loaded')).toBe('loaded\n');
});

it('keeps a connection through the death of the reconciler and the removal of its package, and then through the grace', async () => {
  const dist = sandbox({ git: false }).path('dist');
  cpSync(built('.'), dist, { recursive: true });
  symlinkSync(built('../node_modules'), `${dist}/../node_modules`);
  const box = sandbox();
  const held = [];
  const app = await site((request, response) =>
    request.url === '/held' ? held.push(response) : response.end(),
  );
  const script = `trap "sleep 0.5; ${PROXIED} ${app.url}/farewell; exit" TERM
    ${PROXIED} ${app.url}/$(${PROXIED} ${app.url}/held); sleep 600 & wait`;
  declare(box, script, { adapter: { graceSec: 60 }, isolation: { network: [app.entry] } });
  const reconciler = box.spawn(process.execPath, [`${dist}/reeve.js`, 'reconcile']);
  await until(() => held.length > 0);
  await reconciler.kill();
  rmSync(dist, { recursive: true });
  held[0].end('answered');
  await until(() => app.heard().includes('answered'));

  const isProxy = (pid) => procFile(pid, 'cmdline').startsWith(`${process.execPath}\0-e\0eval`);
  expect(pidsIn(box.dir).filter(isProxy)).toHaveLength(1);
  const [{ id }] = await box.json('get runs');
  await box.json(['cancel', id]);
  expect(await lastRun(box)).toMatchObject({ id, status: 'cancelled' });
  expect(app.heard()).toEqual(['held', 'answered', 'farewell']);
  expect(pidsIn(box.dir)).toEqual([]);
});

it('gives setup, checks and stop conditions the same list, and says in their output what was refused', async () => {
  const [box, code, listed, unlisted] = [sandbox(), sandbox(), await site(), await site()];
  code.commit({ README: '' });
  const both = (name, end = 'true') => [
    'sh',
    '-c',
    `for url in ${listed.url} ${unlisted.url}; do ${PROXIED} -o /dev/null $url/${name}; done; ${end}`,
  ];
  box.commit({
    'specs/all.yaml':
      resource('Project', 'app', {
        repo: code.dir,
        setup: [both('setup')],
        checks: [both('check', 'false')],
      }) +
      resource('RunSpec', 'once', {
        objective: 'Work',
        stopConditions: [{ name: 'asked', command: both('condition') }],
      }) +
      agent('worker', 'echo made >made.txt', { project: 'app', isolation: { network: [listed.entry] } }) +
      issue('task', { assigneeAgent: 'worker', runSpec: 'once' }),
  });
  await box.reeve('reconcile --once');
  expect([[...new Set(listed.heard())], unlisted.heard()]).toEqual([['setup', 'condition', 'check'], []]);
  expect(JSON.stringify(await box.json('describe issue task'))).toContain(`Reeve refused ${unlisted.entry}`);
});

it('leaves neither the proxy nor the sandbox of a setup that is killed at its deadline', async () => {
  const [box, code, listed] = [sandbox(), sandbox(), await site()];
  code.commit({ README: '' });
  const setup = [['sh', '-c', `trap '' TERM; ${CURL} ${listed.url}/begun; sleep 600`]];
  const project = resource('Project', 'app', { repo: code.dir, setup, timeoutSec: 8 });
  declare(box, 'true', { project: 'app', isolation: { network: [listed.entry] } }, project);
  await box.reeve('reconcile --once');
  expect(listed.heard()).toContain('begun');
  expect(JSON.stringify(await box.json('describe issue task'))).toContain('timed out');
  await expect.poll(() => pidsIn(box.env.HOME), { timeout: 30_000 }).toEqual([]);
});
