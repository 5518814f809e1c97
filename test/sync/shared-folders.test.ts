import { symlinkSync } from 'node:fs';
import { expect, it } from 'vitest';
import { DEFAULT_FLEET } from '../../specs/defaults.ts';
import { agentSpec } from '../../specs/kinds/agent.ts';
import { sharedFolders } from '../../src/views/shared-folders.ts';
import { resource, sandbox } from '../support/index.ts';

const model = (cwd, more = {}) => ({ adapter: { type: 'claude_local', command: 'true', cwd }, ...more });
const script = { adapter: { type: 'process', command: 'true' } };

it.each([
  ['two models in one folder', [model('a'), model('./a/')], {}, /2 runs can work there/],
  ['one folder by two names', [model('a'), model('link')], {}, /2 runs can work there/],
  ['one model with several runs', [model('a', { maxConcurrentRuns: 3 })], {}, /3 runs can work there/],
  ["one model in the specs' folder", [model('.')], {}, /: it holds the specs/],
  ['a folder outside the checkouts', [model('/srv'), model('/srv')], { remote: {} }, /2 runs/],
  ['a folder each', [model('a'), model('spec')], {}, null],
  ['models that work in clones', [model('.', { project: 'p' }), model('.', { project: 'p' })], {}, null],
  ['scripts', [script, script], {}, null],
  ['a paused model', [model('a'), model('a', { paused: true })], {}, null],
  ['a fleet of one run', [model('a'), model('a')], { maxConcurrentRuns: 1 }, null],
  ['a checkout each', [model('.'), model('.')], { remote: {} }, null],
])('judges %s', (_, specs, { remote, ...fleet }, warning) => {
  const box = sandbox({ git: false });
  box.write({ 'a/file': '' });
  symlinkSync('a', box.path('link'));
  const agents = specs.map((spec, n) => ({ name: `m${n}`, spec: agentSpec.parse(spec) }));
  const location = { repoDir: box.dir, specsPath: 'specs', remote };
  const found = sharedFolders(agents, { ...DEFAULT_FLEET, ...fleet }, location).map(({ message }) => message);
  expect(found).toEqual(warning ? [expect.stringMatching(warning)] : []);
});

it('is said by doctor and with a new revision, and not by validate or an idle pass', async () => {
  const box = sandbox();
  box.commit({ 'specs/all.yaml': resource('Agent', 'a', model('.')) + resource('Agent', 'b', model('.')) });
  const said = [];
  for (const command of ['validate', 'doctor', 'reconcile --once', 'reconcile --once']) {
    const { stdout, stderr } = await box.reeve(command);
    said.push(/warning.*agents a, b work in/.test(stdout + stderr));
  }
  expect(said).toEqual([false, true, true, false]);
});
