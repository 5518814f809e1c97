import { symlinkSync } from 'node:fs';
import { expect, it } from 'vitest';
import { loadSpecs } from '../../specs/load.ts';
import { diskTree } from '../../src/git/disk-tree.ts';
import { openSource } from '../../src/git/source.ts';
import { issue, sandbox } from '../support/index.ts';

const summary = ({ resources, diagnostics }) => [
  ...resources.map(({ name }) => name).sort(),
  ...diagnostics.map(({ file, code }) => `${file} ${code}`),
];
const validated = async (repo, path = 'specs') => summary(await loadSpecs(diskTree(repo.dir, [path])));

async function reconciled(repo, options = {}) {
  const source = openSource({
    repoDir: repo.dir,
    specsPath: 'specs',
    ref: 'HEAD',
    worktree: false,
    ...options,
  });
  return summary(await source.load(await source.head()));
}

it("passes over other tools' hidden files, and reads a hidden spec, even a broken one", async () => {
  const repo = sandbox();
  repo.write({
    'specs/.yamllint.yaml': 'rules: {}\n',
    'specs/.vscode/snippets.json': '{ "issue": { "body": ["apiVersion: reeve/v1"] } } // mine\n',
    'specs/._a.yaml': '\0\x05\x16\x07\0\x02\0\0',
  });
  symlinkSync('/nowhere', repo.path('specs/.pre-commit-config.yaml'));
  repo.commit({ 'specs/a.yaml': issue('a'), 'specs/.team/b.yaml': issue('b') });
  for (const read of [reconciled, validated]) expect(await read(repo)).toEqual(['a', 'b']);

  repo.commit({ 'specs/.team/b.yaml': 'apiVersion: reeve/v1\nkind: [' });
  for (const read of [reconciled, validated])
    expect(await read(repo)).toEqual(['a', 'specs/.team/b.yaml yaml-syntax']);
});

it('reads every file of a specs folder that is itself hidden', async () => {
  const repo = sandbox();
  repo.commit({ '.fleet/a.yaml': issue('a'), '.fleet/b.yaml': 'titel: x\n' });
  const expected = ['a', '.fleet/b.yaml not-a-resource'];
  expect(await reconciled(repo, { specsPath: '.fleet' })).toEqual(expected);
  expect(await validated(repo, '.fleet')).toEqual(expected);
});

it('validates what a commit would hold, while --worktree keeps an ignored spec', async () => {
  const repo = sandbox();
  repo.commit({ 'specs/a.yaml': issue('a'), 'specs/old.local.yaml': issue('committed') });
  repo.write({
    '.gitignore': '*.local.yaml\nnode_modules/\n',
    'specs/new.yaml': issue('new'),
    'specs/my.local.yaml': issue('ignored'),
    'specs/node_modules/x/package.json': '{}',
  });
  symlinkSync('/nowhere', repo.path('specs/node_modules/link'));
  expect(await reconciled(repo, { worktree: true })).toEqual(['a', 'committed', 'ignored', 'new']);
  repo.write({ 'specs/.history/a_1.yaml': issue('a') });
  expect(await validated(repo)).toEqual(['a', 'committed', 'new']);
  expect(await validated(repo, 'specs/my.local.yaml')).toEqual(['ignored']);
});

it.each(['specs/', '*.yaml'])('validates specs that "%s" ignores altogether', async (pattern) => {
  const repo = sandbox();
  repo.commit({ '.gitignore': `${pattern}\n` });
  repo.write({ 'specs/a.yaml': issue('a'), 'specs/README.md': '' });
  expect(await validated(repo)).toEqual(['a']);
});
