import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { diskTree } from '../../src/git/disk-tree.ts';
import { loadCached } from '../../src/git/parse-cache.ts';
import { agent, issue, sandbox } from '../support/index.ts';

beforeEach(() => {
  vi.stubGlobal('REEVE_BUILD_ID', 'one');
});
afterEach(() => {
  vi.unstubAllGlobals();
});

async function loadedOnce() {
  const repo = sandbox({ git: false });
  repo.write({ 'specs/a.yaml': agent('a', 'true'), 'specs/b.yaml': issue('b'), 'state/.keep': '' });
  async function load(stateDir = repo.path('state')) {
    const tree = diskTree(repo.dir, ['specs']);
    const read = vi.spyOn(tree, 'read');
    const loaded = await loadCached(tree, stateDir);
    return { loaded, parsed: read.mock.calls.flat(2).map(({ path }) => path) };
  }
  return { repo, load, first: await load() };
}

it('parses only what changed, with the same result', async () => {
  const { repo, load, first } = await loadedOnce();
  expect(await load()).toEqual({ loaded: first.loaded, parsed: [] });
  repo.write({ 'specs/b.yaml': issue('c') });
  expect((await load()).parsed).toEqual(['specs/b.yaml']);
});

it.each([
  ['cut short', (text) => text.slice(0, -9)],
  ['altered but well formed', (text) => text.replace('"title":"b"', '"title":"z"')],
])('ignores a cache that is %s', async (_, damage) => {
  const { repo, load, first } = await loadedOnce();
  repo.write({ 'state/parsed-specs.cache': damage(repo.read('state/parsed-specs.cache')) });
  expect(await load()).toEqual(first);
});

it("ignores another build's cache", async () => {
  const { load, first } = await loadedOnce();
  vi.stubGlobal('REEVE_BUILD_ID', 'two');
  expect(await load()).toEqual(first);
});

it('makes no state folder', async () => {
  const { repo, load, first } = await loadedOnce();
  expect([await load(repo.path('none')), repo.exists('none')]).toEqual([first, false]);
});
