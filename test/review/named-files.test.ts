import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { loadSpecs } from '../../specs/load.ts';
import { changedFiles } from '../../src/views/plan/files.ts';
import { treeOf } from '../specs/tree.ts';
import { agent, issue, resource, sandbox } from '../support/index.ts';

const TOKEN = ['ghp', 'A1b2'.repeat(9)].join('_');

const SPECS =
  resource('Agent', 'a', {
    adapter: { type: 'process', command: 'sh', args: ['-c', './work.sh --env=.env >> out.log'], cwd: 'app' },
    instructionsFile: 'rules.md',
  }) +
  resource('Tool', 't', { command: ['sh', './send.sh'], verify: ['bin/verify'] }) +
  resource('RunSpec', 'r', { objective: 'Work', steps: [{ name: 's', run: ['sh', 'send.sh', 'new.sh'] }] });

it('compares the files that the specs name, and no others', async () => {
  const box = sandbox();
  const { resources } = await loadSpecs(treeOf({ 'a.yaml': SPECS }));
  const changes = async (base, commit) =>
    (await changedFiles(box.dir, base, commit, resources)).map(({ action, path, namedBy, diff }) => [
      `${action} ${path} ${namedBy.map(({ name }) => name)}`,
      diff,
    ]);
  const others = (text) => ({ 'app/out.log': text, 'app/sh': text, 'work.sh': text });
  const base = box.commit({
    ...others('a'),
    '.gitignore': '.env\n',
    'app/work.sh': 'true\n',
    'rules.md': 'One\nTwo\nThree\nNever delete.\n',
    'send.sh': 'mail\n',
    'bin/verify': '\x7fELF\0\0',
  });
  const next = box.commit({
    ...others('b'),
    'app/work.sh': null,
    'rules.md': Buffer.from('\ufeffOne\r\nTwo\r\nThree\r\nDelete.\r\n', 'utf16le'),
    'send.sh': 'mail\r\n',
    'bin/verify': '\x7fELF\0\x01',
    'new.sh': `use ${TOKEN}\n`,
  });
  expect(await changes(base, next)).toEqual([
    ['remove app/work.sh a', ['@@ -1,1 +0,0 @@', '-true']],
    ['update bin/verify t', null],
    ['create new.sh r', ['@@ -0,0 +1,1 @@', '+use (hidden)']],
    ['update rules.md a', ['@@ -3,2 +3,2 @@', ' Three', '-Never delete.', '+Delete.']],
    ['update send.sh t,r', []],
  ]);
  expect(await changes('1'.repeat(40), next)).toEqual([]);

  box.write({ 'app/.env': 'KEY=1\n', 'send.sh': 'mail\n', 'new.sh': null });
  expect((await changes(next, null)).map(([what]) => what)).toEqual(['remove new.sh r']);
});

it("shows a new issue's text and a changed file in a plan, and a stored spec in get", async () => {
  const box = sandbox();
  const worker = agent('a', 'true', { instructionsFile: 'rules.md', paused: true });
  const description = `Drop the old tables.\n${'Then vacuum. '.repeat(20)}The end\u202e.`;
  const header = { http: { url: 'http://127.0.0.1/', headers: { Authorization: TOKEN } } };
  box.commit({ 'specs/a.yaml': worker + resource('Tool', 't', header), 'rules.md': 'Ask first.\n' });
  box.commit({ 'specs/i.yaml': issue('i', { description }), 'rules.md': null });
  const [{ stdout }] = await Promise.all([
    box.reeve('plan --base HEAD^1 --format markdown'),
    box.reeve('reconcile --once'),
  ]);
  for (const text of [
    '+ Drop the old tables.',
    'The end',
    '- remove rules.md  Agent a',
    'no file "rules.md"',
  ])
    expect(stdout).toContain(text);

  box.commit({ 'rules.md': 'Never ask.\n' });
  const [plan, stored, tools] = await Promise.all([
    box.reeve('plan --detailed-exitcode'),
    box.reeve('get issue i --spec'),
    box.json('get tools --spec'),
  ]);
  expect(plan).toMatchObject({
    code: 2,
    stdout: expect.stringMatching(/\+Never ask\.\n\nPlan: 1 file changed/),
  });
  expect(stored.stdout).not.toContain('\u202e');
  expect(parse(stored.stdout)).toMatchObject({ kind: 'Issue', spec: { description, priority: 'medium' } });
  expect((await loadSpecs(treeOf({ 'a.yaml': stored.stdout }))).diagnostics).toEqual([]);
  expect(tools).toMatchObject([
    { spec: { timeoutSec: 300, http: { headers: { Authorization: '(hidden)' } } } },
  ]);
});
