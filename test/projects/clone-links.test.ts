import { execFileSync } from 'node:child_process';
import { readdirSync, renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { recordOfClone } from '../../src/system/places.ts';
import { BRANCH, git, stage, write } from './git-stage.ts';

it('waits on no pipe that git would open, and still ignores what git would', async () => {
  const { clone, url, edit, deliver } = await stage({ '.gitignore': 'built/\nkept/*\n!kept/in/\n' });
  edit({
    'new/a': '',
    'half/.git/refs/x': '',
    ':odd/a': '',
    'built/a': '',
    'kept/in/a': '',
    'kept/out/a': '',
  });
  const pipes = ['.gitattributes', 'new/.gitignore', 'half/.git/HEAD'];
  execFileSync('mkfifo', pipes, { cwd: clone.path });
  await deliver();
  expect(git(url, 'diff', '--name-only', 'main', BRANCH).split('\n')).toEqual([
    ':odd/a',
    'kept/in/a',
    'new/a',
  ]);
});

it("borrows no objects from outside to compare a submodule's files", async () => {
  const { dir, url, clone, edit, commit, catchUp } = await stage();
  const outside = join(dir, 'private');
  git(dir, 'init', '--template=', outside);
  write(outside, { 'merger-plans.md': '' });
  git(outside, 'add', '.');
  git(outside, 'commit', '-m', 'Plan');
  git(url, 'update-index', '--add', '--cacheinfo', `160000,${git(outside, 'rev-parse', 'HEAD')},lib`);
  git(url, 'commit', '-m', 'Pin a submodule');
  await catchUp('main');

  edit({ 'lib/mine': '', 'lib/.git/objects/info/alternates': join(outside, '.git/objects') });
  const folder = git(outside, 'rev-parse', 'HEAD').slice(0, 2);
  symlinkSync(join(outside, '.git/objects', folder), join(clone.path, 'lib/.git/objects', folder));
  expect((await commit()).why).toMatch(/delivered: lib\/\. /);
});

it('shows nothing outside in a diff, where a folder becomes a link as git reads it', async () => {
  const { dir, clone } = await stage();
  const files = (text) => Object.fromEntries(Array.from({ length: 200 }, (_, n) => [n, `${text} ${n}`]));
  const [outside, folder] = [join(dir, 'outside'), join(clone.path, 'folder')];
  write(outside, files('private'));
  write(folder, files('mine'));
  symlinkSync(outside, join(dir, 'link'));
  const objects = join(recordOfClone(clone.path), 'objects');
  const diff = clone.diff();
  while (!readdirSync(objects).some((name) => name.length === 2)) await setImmediate();
  renameSync(folder, join(dir, 'moved'));
  renameSync(join(dir, 'link'), folder);
  expect((await diff).patch.match(/^\+(mine|private)/gm)).toEqual(Array(200).fill('+mine'));
});
