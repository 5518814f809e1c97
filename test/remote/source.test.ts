import { readdirSync, rmSync, utimesSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { locate } from '../../src/cli/options.ts';
import { openSource } from '../../src/git/source.ts';
import { removeUnusedCheckouts } from '../../src/git/task-checkouts.ts';
import { createState } from '../../src/system/state-folder.ts';
import { sync } from '../../state/tables/sync.ts';
import { issue, sandbox } from '../support/index.ts';
import { withOrigin } from './origin.ts';

const place = (repo, more = {}) =>
  locate({ repo, ref: 'HEAD', path: 'specs', worktree: false, output: 'text', ...more });

it('follows a branch, a tag or a commit, and mends a damaged cache', async () => {
  const box = withOrigin(onTestFinished);
  const old = box.push({ 'specs/a.yaml': issue('a') });
  box.git('tag', '--annotate', '--message=One', 'v1');
  box.git('push', '--quiet', 'origin', 'v1');
  const tip = box.push({ 'specs/b.yaml': issue('b') });
  const at = (ref) => place(box.bare, { ref, state: box.path('../state') });
  const heads = await Promise.all(
    ['main', 'v1', old, old.slice(0, 8)].map((ref) => openSource(at(ref)).head()),
  );
  expect(heads).toEqual([tip, old, old, old]);
  await expect(openSource(at('nope')).head()).rejects.toThrow('no branch, tag or commit "nope"');

  const blob = box.git('rev-parse', 'HEAD:specs/b.yaml');
  for (const file of [`objects/${blob.slice(0, 2)}/${blob.slice(2)}`, 'HEAD']) {
    const path = `${at('main').repoDir}/${file}`;
    rmSync(path);
    box.write({ [path]: 'rubbish' });
    expect((await openSource(at('main')).load(tip)).resources).toHaveLength(2);
  }
});

it.each([
  ['ext::sh -c true', {}],
  ['ssh://-oProxyCommand=x/repo', {}],
  ['-oProxyCommand=x@example.invalid:repo', {}],
  ['ftp://example.invalid/repo', {}],
  ['https://me:hunter2/x@example.invalid/repo', {}],
  ['https://example.invalid/repo?token=hunter2', {}],
  ['ssh://me:hunter2@example.invalid/repo', {}],
  ['git@example.invalid:repo', { ref: '--upload-pack=x' }],
  ['git@example.invalid:repo', { ref: 'a:refs/heads/b' }],
  ['git@example.invalid:repo', { path: '../x' }],
  ['git@example.invalid:repo', { gitTimeout: 'soon' }],
])('refuses %s %o', (repo, more) => {
  const refusal = { kind: 'usage', message: expect.not.stringContaining('hunter2') };
  expect(() => place(repo, more)).toThrow(expect.objectContaining(refusal));
});

it('keeps the state folder of a URL when its token or ref changes', () => {
  const { stateDir } = place('https://example.invalid/team/agents');
  expect(place('https://me:new@example.invalid/team/agents.git', { ref: 'v2' }).stateDir).toBe(stateDir);
  expect(place('https://example.invalid/other/agents').stateDir).not.toBe(stateDir);
});

it('knows when a local clone lags the applied commit', async () => {
  const box = sandbox();
  const [one, two, three] = [box.commit(), box.commit(), box.commit()];
  const source = openSource(place(box.dir, { ref: two }));
  const answers = [one, two, three, 'a'.repeat(40), 'worktree:0'].map((applied) =>
    source.isBehind?.(applied),
  );
  expect(await Promise.all(answers)).toEqual([false, false, true, true, false]);
});

it('removes only the checkouts that nothing needs', async () => {
  const box = sandbox({ git: false });
  const places = place(box.dir);
  const store = await createState(places);
  onTestFinished(() => store.close());
  await store.write((tx) => sync.update(tx, 1, { applied: 'aa' }));
  for (const name of ['tools-aa', 'tools-bb', 'tools-cc', 'task-dd'])
    box.write({ [`.reeve/checkouts/${name}/file`]: '' });
  for (const name of ['tools-aa', 'tools-bb']) utimesSync(box.path(`.reeve/checkouts/${name}`), 0, 0);
  await removeUnusedCheckouts(store, places);
  expect(readdirSync(box.path('.reeve/checkouts'))).toEqual(['tools-aa', 'tools-cc']);
});
