import { execFileSync } from 'node:child_process';
import { copyFileSync, cpSync, linkSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { leaveIfUninstalled } from '../../src/system/installation.ts';
import { PROJECT_ROOT } from '../support/build.ts';
import { agent, built, issue, resource, sandbox, until } from '../support/index.ts';

const awaits = (file) => `until [ -e ${file} ]; do sleep 0.05; done`;
const tool = (name, script) =>
  resource('Tool', name, { command: ['sh', '-c', `echo ${name} >> sent; ${script}`] });
const work = (name, script, { tools = ['quick'], ...spec } = {}) =>
  agent(name, script, { tools }) + issue(name, { assigneeAgent: name, ...spec });

/** A package of the test's own, which it may remove with its dependencies. */
function installed(box, name = 'package') {
  const path = (file = '') => box.path(join('..', name, file));
  function install(dist) {
    cpSync(dist, path('dist'), { recursive: true });
    symlinkSync(join(PROJECT_ROOT, 'node_modules'), path('node_modules'));
  }
  install(built('.'));
  return {
    path,
    install,
    remove: () => rmSync(path(), { recursive: true }),
    start: (args, node = process.execPath, env = {}) =>
      box.spawn(node, [path('dist/reeve.js'), ...args.split(' ')], { env }),
  };
}

/** Builds a later Reeve. Nearly every chunk has another name, and it has one more migration. */
function laterBuild(box) {
  for (const name of ['specs', 'state', 'reconciler', 'src', 'scripts', 'package.json', 'tsconfig.json'])
    cpSync(join(PROJECT_ROOT, name), box.path(`../later/${name}`), { recursive: true });
  symlinkSync(join(PROJECT_ROOT, 'node_modules'), box.path('../later/node_modules'));
  const [errors, migrations] = ['../later/specs/errors.ts', '../later/state/migrations/index.ts'];
  box.write({
    [errors]: `${box.read(errors)}\nObject.assign(ReeveError, { isLater: true });`,
    [migrations]: `${box.read(migrations)}\nMIGRATIONS.push(() => ['CREATE TABLE later (id INTEGER)']);`,
  });
  execFileSync(process.execPath, [box.path('../later/scripts/build.mjs'), '--no-types']);
  return box.path('../later/dist');
}

async function outcome(reeve) {
  const statuses = async (kind) =>
    JSON.parse((await reeve.start(`get ${kind} -o json`).exited).stdout).map(({ status }) => status);
  return (await Promise.all(['issues', 'runs', 'calls'].map(statuses))).map((list) => list.join(' '));
}

it('blocks and repeats nothing when the package is replaced, and then the store migrated, under a daemon', async () => {
  const box = sandbox();
  const later = laterBuild(box);
  const reeve = installed(box);
  box.commit({
    'specs/all.yaml':
      tool('quick', 'true') +
      tool('slow', awaits('answered')) +
      work('first', `touch started; ${awaits('removed')}; touch calling; reeve call quick`) +
      work('second', 'reeve call slow', { tools: ['slow'], blockedBy: ['first'] }),
  });
  const daemon = reeve.start('reconcile --listen 127.0.0.1:0');
  await until(() => box.exists('started'));

  reeve.remove();
  box.write({ removed: '' });
  await until(() => box.exists('calling'));
  const page = await fetch(/http:\S+\//.exec(daemon.stderr())[0]);
  expect(await page.text()).toContain('<title>');
  const pack = readdirSync(later).find((name) => name.endsWith('.pack'));
  box.write({ [reeve.path(`dist/${pack}`)]: 'half' });
  for (const name of ['package.json', 'reeve.js'])
    copyFileSync(join(later, name), reeve.path(`dist/${name}`));
  expect(await reeve.start('status').exited).toMatchObject({
    code: 3,
    stderr: expect.stringMatching(/^error: Reeve is not wholly installed.*\n$/),
  });
  reeve.install(later);
  await until(() => box.read('sent') === 'quick\nslow\n');

  // It leaves while its call is still in flight.
  expect((await reeve.start('get issues').exited).code).toBe(0);
  const left = await daemon.exited;
  expect(left).toMatchObject({ code: 3, stderr: expect.stringMatching(/error: a newer Reeve has migrated/) });
  expect(left.stderr).not.toMatch(/bug|unknown|blocked/);
  box.write({ answered: '' });
  expect((await reeve.start('reconcile --once').exited).code).toBe(0);
  expect(await outcome(reeve)).toEqual(['done done', 'succeeded succeeded', 'succeeded succeeded']);
  expect(box.read('sent')).toBe('quick\nslow\n');
}, 90_000);

it('leaves once there is no Node, for a successor elsewhere that lends the live run its own reeve', async () => {
  const box = sandbox();
  const [before, after] = [installed(box, 'before'), installed(box, 'after')];
  const node = box.path('../bin/node');
  box.write({ '../bin/.keep': '' });
  try {
    linkSync(process.execPath, node);
  } catch {
    copyFileSync(process.execPath, node);
  }
  for (const name of ['sh', 'git', 'sleep', 'touch', 'mv', 'cat', 'ps', 'env']) {
    const found = execFileSync('sh', ['-c', `command -v ${name} || true`], { encoding: 'utf8' }).trim();
    if (found) symlinkSync(found, box.path(`../bin/${name}`));
  }
  box.commit({
    'specs/all.yaml':
      tool('quick', 'true') + work('only', `touch started; ${awaits('go')}; reeve call quick`),
  });
  const daemon = before.start('reconcile', node, { PATH: dirname(node) });
  await until(() => box.exists('started'));
  rmSync(node);
  before.remove();
  expect(await daemon.exited).toMatchObject({ code: 3, stderr: expect.stringMatching(/no node on PATH/) });

  const successor = after.start('reconcile --once');
  await until(() => box.read('.reeve/bin/reeve').includes(process.execPath));
  box.write({ go: '' });
  await successor.exited;
  expect(await outcome(after)).toEqual(['done', 'succeeded', 'succeeded']);
});

it('leaves when the package has stayed away for a minute, but not if there never was one', () => {
  const box = sandbox({ git: false });
  const at = (sec) => () => leaveIfUninstalled(box.path('reeve.js'), sec * 1000);
  for (const sec of [-200, -100]) expect(at(sec)).not.toThrow();
  for (const sec of [0, 100]) {
    box.write({ 'reeve.js': '' });
    at(sec)();
    box.write({ 'reeve.js': null });
    at(sec + 1)();
    at(sec + 60)();
  }
  expect(at(162)).toThrow(/reeve\.js has been removed.*adopts/);
});

it('keeps a program and an MCP server working once their package is gone', async () => {
  const box = sandbox();
  const reeve = installed(box);
  box.commit({
    'specs/all.yaml': tool('quick', 'true') + work('only', `'${process.execPath}' main.mjs`),
    'main.mjs': `
      import { spawn } from 'node:child_process';
      import { rmSync, writeFileSync } from 'node:fs';
      import { createInterface } from 'node:readline';
      import { openLedger } from '../package/dist/index.mjs';
      const mcp = spawn('reeve', ['mcp'], { stdio: ['pipe', 'pipe', 'inherit'] });
      const answers = createInterface(mcp.stdout)[Symbol.asyncIterator]();
      async function ask(method, params) {
        mcp.stdin.write(JSON.stringify({ jsonrpc: '2.0', id: method, method, params }) + '\\n');
        return (await answers.next()).value;
      }
      const clientInfo = { name: 'test', version: '1' };
      await ask('initialize', { protocolVersion: '2025-06-18', capabilities: {}, clientInfo });
      rmSync('../package', { recursive: true });
      const { tools } = JSON.parse(await ask('tools/list')).result;
      await ask('tools/call', { name: tools.find(({ name }) => name.includes('quick')).name, arguments: {} });
      await openLedger({ state: '../own' }).job('j').effect('write', {}, () => writeFileSync('written', ''));
      mcp.stdin.end();`,
  });
  expect((await reeve.start('reconcile --once').exited).code).toBe(0);
  reeve.install(built('.'));
  expect(await outcome(reeve)).toEqual(['done', 'succeeded', 'succeeded']);
  expect(box.exists('written')).toBe(true);
});
