import { renameSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { locate } from '../../src/cli/options.ts';
import { holdsWork, refreshCheckout } from '../../src/git/checkout.ts';
import { exportCommit, fillCheckout } from '../../src/git/fill.ts';
import { gapsOfClone } from '../../src/git/gaps.ts';
import { fetchParts } from '../../src/git/parts.ts';
import { addressOf, submoduleRemote } from '../../src/git/submodules.ts';
import { readInstructions } from '../../src/runner/prompt.ts';
import { agent, issue, sandbox } from '../support/index.ts';
import { withOrigin } from './origin.ts';

const POINTER = `version https://git-lfs.github.com/spec/v1\noid sha256:${'a'.repeat(64)}\nsize 18\n`;

/** A source with a submodule at `vendor/lib`, whose own repository is `library`. */
function withSubmodule() {
  const [box, library] = [withOrigin(onTestFinished), sandbox()];
  library.commit({ code: 'one' });
  box.git('-c', 'protocol.file.allow=always', 'submodule', 'add', '--quiet', library.dir, 'vendor/lib');
  const { remote } = locate({ repo: box.bare, path: 'specs', state: box.path('../state') });
  return { box, library, remote };
}

it('moves a submodule with its commit, counts an edit in it as work, and takes it away when it goes', async () => {
  const { box, library, remote } = withSubmodule();
  const dir = box.path('../checkout');
  async function bring(commit) {
    await refreshCheckout(remote, dir, commit);
    await fillCheckout(remote, dir, commit, await fetchParts(remote, commit));
    return box.exists('../checkout/vendor/lib/code') && box.read('../checkout/vendor/lib/code');
  }
  const first = box.push();
  expect(await bring(first)).toBe('one');
  library.commit({ code: 'two' });
  box.git('-C', 'vendor/lib', 'pull', '--quiet');
  const second = box.push();
  expect([await bring(second), await holdsWork(remote, dir, first)]).toEqual(['two', false]);
  box.git('rm', '--quiet', 'vendor/lib');
  expect(await bring(box.push())).toBe(false);

  await bring(first);
  box.write({ '../checkout/vendor/lib/code': 'edited' });
  expect([await bring(first), await holdsWork(remote, dir, second)]).toEqual(['edited', true]);
});

it('starts no run in a submodule that cannot be fetched, and tells the issues that go on without it', async () => {
  const { box, library } = withSubmodule();
  box.push({
    'specs/all.yaml':
      agent('inside', 'cat code >> ~/log', { adapter: { cwd: 'vendor/lib' } }) +
      agent('beside', 'grep -c "vendor/lib was not fetched" > ~/told') +
      issue('audit', { assigneeAgent: 'inside' }) +
      issue('other', { assigneeAgent: 'beside' }),
  });
  renameSync(library.dir, library.path('../away'));
  expect((await box.reeve('reconcile --once')).stderr).toMatch(/submodule vendor\/lib was not fetched: git/);
  expect([await box.statuses(), box.read('../told')]).toEqual([
    { audit: 'in_progress', other: 'done' },
    '1\n',
  ]);
  expect(await box.json('get comments --issue other')).toMatchObject([
    { author: 'reeve', body: expect.stringContaining('submodule vendor/lib') },
  ]);
  const { code, stdout } = await box.reeve('doctor');
  expect([code, stdout]).toEqual([1, expect.stringContaining('agent inside cannot run')]);

  renameSync(library.path('../away'), library.dir);
  await box.json('issue retry audit');
  await box.json('reconcile --once');
  expect(box.log()).toEqual(['one']);
});

it('keeps a pointer from the Tools and from a prompt, and takes one that no attribute names for text', async () => {
  const { box, remote } = withSubmodule();
  const commit = box.push({ '.gitattributes': '*.md filter=lfs\n', 'rules.md': POINTER, sample: POINTER });
  const parts = await fetchParts(remote, commit);
  expect(parts.gaps).toMatchObject([{ kind: 'LFS file', path: 'rules.md' }]);
  await exportCommit(remote, box.path('../tools'), commit, parts);
  const names = ['rules.md', 'sample', 'vendor/lib/code', 'vendor/lib/.git'];
  expect(names.filter((name) => box.exists(`../tools/${name}`))).toEqual(['sample', 'vendor/lib/code']);
  expect(() => readInstructions(box.path('sample'))).toThrow(/Git LFS pointer/);
});

it("names what an agent needs and the operator's own clone lacks", () => {
  const { box } = withSubmodule();
  box.commit({ 'run.sh': POINTER });
  const gaps = (cwd, ...args) =>
    gapsOfClone({ adapter: { cwd, command: 'sh', args, env: {} } }, box.dir).map(({ path }) => path);
  expect(gaps('vendor/lib')).toEqual([]);
  box.git('submodule', 'deinit', '--force', '--all');
  expect([gaps('.'), gaps('vendor/lib'), gaps('vendor', 'lib/x.sh'), gaps('.', 'run.sh')]).toEqual([
    [],
    ['vendor/lib'],
    ['vendor/lib'],
    ['run.sh'],
  ]);
});

it.each([
  ['https://host/team/app.git', '../lib.git', { url: 'https://host/team/lib.git' }],
  ['git@host:team/app.git', '../../other/lib', { url: 'git@host:other/lib' }],
  ['https://host/app', '/srv/lib.git', expect.stringContaining('not an https')],
  ['https://host/app', 'ext::true', expect.stringContaining('not an https')],
])('reads a submodule of %s at %s', (url, written, address) => {
  const modules = new Map(Object.entries({ 'submodule.a.b.path': 'lib', 'submodule.a.b.url': written }));
  expect(addressOf('lib', modules, { url, cacheDir: '/nonexistent' })).toEqual(address);
});

it("lends the source's login only to a submodule on the same host", () => {
  const source = { url: 'https://host/app', login: () => ({}), cacheDir: '/cache' };
  const urls = ['https://host/lib', 'https://other/lib', 'http://host/lib', 'git@host:lib'];
  expect(urls.filter((url) => submoduleRemote(source, { url }).login)).toEqual(['https://host/lib']);
});
