import { cpSync, lstatSync, mkdirSync, realpathSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { claimStore } from '../../src/cli/claim-store.ts';
import { locate } from '../../src/cli/options.ts';
import { findNamedStore } from '../../src/git/stores/find.ts';
import { storeFile } from '../../src/system/store-files.ts';
import { issue, sandbox } from '../support/index.ts';

/** A repository whose stores are empty files: only where they lie matters here. */
function repository({ git = true } = {}) {
  const box = sandbox({ git });
  vi.stubEnv('HOME', box.env.HOME);
  onTestFinished(() => void vi.unstubAllEnvs());
  box[git ? 'commit' : 'write']({ 'specs/all.yaml': issue('note') });
  const optionsFor = (more) => ({ repo: box.dir, path: 'specs', worktree: false, output: 'text', ...more });
  async function reconcile(more = {}, { isBusy = false } = {}) {
    const { location, remember, mendLink } = await claimStore(optionsFor(more));
    mkdirSync(location.stateDir, { recursive: true });
    writeFileSync(storeFile(location.stateDir, more.db), '');
    remember();
    await mendLink(async () => isBusy);
    return location.stateDir;
  }
  return { ...box, reconcile, look: (more = {}) => locate(optionsFor(more)).stateDir };
}

const GONE = /is gone.*reeve restore FILE.*--status-branch.*--fresh-start/s;

it('keeps a new store outside the tree, whatever becomes of its link or of HOME', async () => {
  const box = repository();
  const store = await box.reconcile();
  expect(store).toMatch(`${box.env.HOME}/.local/state/reeve/repo-`);
  expect([realpathSync(box.path('.reeve')), box.git('status', '--porcelain')]).toEqual([store, '']);

  box.git('clean', '-fdxq');
  vi.stubEnv('HOME', box.path('../other-home'));
  const link = box.path('.reeve');
  expect([box.look(), box.look({ state: link }), findNamedStore(link)]).toEqual([store, store, store]);
  box.write({ '.reeve/stray': '' });
  expect(await box.reconcile()).toBe(store);
});

it('puts the link back only when no run could still pop a stash of it', async () => {
  const box = repository();
  const store = await box.reconcile();
  box.git('stash', '--all');
  await box.reconcile({}, { isBusy: true });
  box.git('stash', 'pop');
  box.git('clean', '-fdxq');
  await box.reconcile();
  expect(realpathSync(box.path('.reeve'))).toBe(store);
});

it('agrees on one folder among reconcilers that start together', async () => {
  const box = repository();
  expect(new Set(await Promise.all([box.reconcile(), box.reconcile(), box.reconcile()])).size).toBe(1);
});

it('uses the git directory where HOME is in the tree, and .reeve where there is no git', async () => {
  const box = repository();
  vi.stubEnv('HOME', box.dir);
  expect(await box.reconcile()).toMatch(box.path('.git/reeve/'));
  const plain = repository({ git: false });
  expect(await plain.reconcile()).toBe(plain.path('.reeve'));
});

it('follows a renamed repository, and gives another at its old path a store of its own', async () => {
  const box = repository();
  const store = await box.reconcile();
  box.git('clean', '-fdxq');
  renameSync(box.dir, box.path('../renamed'));
  mkdirSync(box.dir);
  box.git('init', '--quiet');
  box.commit({ 'specs/other.yaml': issue('other') });
  expect(await box.reconcile()).toBe(`${store}-2`);
  expect(await box.reconcile({ repo: box.path('../renamed') })).toBe(store);
});

it("refuses a copy the original's store, until it is given one of its own", async () => {
  const box = repository();
  const [store, repo] = [await box.reconcile(), box.path('../copy')];
  cpSync(box.dir, repo, { recursive: true });
  await expect(box.reconcile({ repo })).rejects.toThrow(`this is a copy of ${box.dir}`);
  expect(() => box.look({ repo })).toThrow('is a copy');
  expect(() => findNamedStore(`${repo}/.reeve`)).toThrow('is a copy');
  expect(await box.reconcile({ repo, state: store })).toBe(store);

  const own = await box.reconcile({ repo, freshStart: true });
  expect(own).not.toBe(store);
  expect([box.look(), box.look({ repo }), realpathSync(`${repo}/.reeve`)]).toEqual([store, own, own]);
});

it('begins no store in a linked worktree, or in a new clone at the same path', async () => {
  const box = repository();
  const store = await box.reconcile();
  box.git('worktree', 'add', '--quiet', '../side');
  await expect(box.reconcile({ repo: box.path('../side') })).rejects.toThrow(`--state '${store}'`);

  box.git('clone', '--quiet', '.', '../clone');
  box.write({ '.': null });
  renameSync(box.path('../clone'), box.dir);
  await expect(box.reconcile()).rejects.toThrow(`ln -s '${store}'`);
  symlinkSync(store, box.path('.reeve'));
  expect([await box.reconcile(), box.git('status', '--porcelain')]).toEqual([store, '']);
});

it('knows a new clone at the path that a repository was renamed to', async () => {
  const box = repository();
  const [store, repo] = [await box.reconcile(), box.path('../renamed')];
  box.git('clone', '--quiet', '.', '../clone');
  renameSync(box.dir, repo);
  await box.reconcile({ repo });
  box.write({ [repo]: null });
  renameSync(box.path('../clone'), repo);
  await expect(box.reconcile({ repo })).rejects.toThrow(`ln -s '${store}'`);
});

it('leaves nothing at the old path of a repository that is renamed under its reconciler', async () => {
  const box = repository();
  const [store, repo] = [await box.reconcile(), box.path('../renamed')];
  const { mendLink } = await claimStore({ repo: box.dir, path: 'specs' });
  renameSync(box.dir, repo);
  await mendLink(async () => false);
  expect([box.exists('.'), box.look({ repo })]).toEqual([false, store]);
});

it('leaves a real .reeve folder where it is, gives a copy its own, and misses it once it is cleaned away', async () => {
  const box = repository();
  box.write({ '.reeve/reeve.db': '' });
  expect(await box.reconcile()).toBe(box.path('.reeve'));
  cpSync(box.dir, box.path('../copy'), { recursive: true });
  expect(await box.reconcile({ repo: box.path('../copy') })).toBe(box.path('../copy/.reeve'));

  box.git('clean', '-fdxq');
  await expect(box.reconcile()).rejects.toThrow(GONE);
  await box.reconcile({ freshStart: true });
  expect(lstatSync(box.path('.reeve')).isSymbolicLink()).toBe(true);
});

it.each(['default', 'named', 'remote'])(
  'replaces a %s store that is gone only when asked to',
  async (kind) => {
    const box = repository();
    const flags =
      { named: { state: box.path('../state') }, remote: { repo: `file://${box.dir}` } }[kind] ?? {};
    const store = await box.reconcile(flags);
    for (const lost of [`${store}/reeve.db`, store]) {
      box.write({ [lost]: null });
      expect(() => box.look(flags)).toThrow(GONE);
      await expect(box.reconcile(flags)).rejects.toThrow(GONE);
    }
    await expect(box.reconcile({ ...flags, statusBranch: 'typo' })).rejects.toThrow('no such branch');
    expect(() => box.look(flags)).toThrow(GONE);
    const fresh = await box.reconcile({ ...flags, freshStart: true });
    expect([box.look(flags), await box.reconcile({ ...flags, freshStart: true })]).toEqual([fresh, fresh]);
  },
);

it('names the stores that these specs have, and lets other specs and another --state have theirs', async () => {
  const box = repository();
  const [one, two, db] = ['../one', '../two', '../two.db'].map(box.path);
  await box.reconcile({ state: one });
  await box.reconcile({ state: two, db });
  for (const flags of [{}, { path: 'missing' }, { repo: box.path('specs'), path: '.' }])
    expect(() => box.look(flags)).toThrow(`--state '${one}'`);
  await expect(box.reconcile()).rejects.toThrow(`--state '${two}' --db '${db}'`);
  expect(box.exists('../.local')).toBe(false);

  box.write({ 'others/all.yaml': issue('other') });
  expect(await box.reconcile({ path: 'others' })).toBe(box.look({ path: 'others' }));
  expect(() => box.look()).toThrow('already have a store');
});
