import { symlinkSync } from 'node:fs';
import { expect, it } from 'vitest';
import { openSource } from '../../src/git/source.ts';
import { agent, issue, resource, sandbox } from '../support/index.ts';

/** What needs no signature to show. The rest is in test/outside. */
const KEY = `ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI${'A'.repeat(43)}\n`;

async function refusal(box, file, options = {}) {
  const trustedKeys = box.path(file);
  const source = openSource({
    repoDir: box.dir,
    specsPath: 'specs',
    worktree: false,
    trustedKeys,
    ...options,
  });
  return (await source.verify(await source.head())).refusal;
}

it('refuses everything for a file of keys that is missing, empty, or within reach of a commit', async () => {
  const box = sandbox();
  box.commit({ keys: KEY, 'sub/specs/a.yaml': '', '../keys': KEY, '../empty': '\ufeff# Nobody\r\n' });
  symlinkSync(box.path('keys'), box.path('../in'));
  symlinkSync(box.path('../keys'), box.path('out'));
  symlinkSync('repo/out', box.path('../in-and-out'));
  symlinkSync('repo', box.path('../folder'));
  symlinkSync('keys', box.path('../beside'));
  for (const file of ['keys', '../in', 'out', '../in-and-out', '../folder/keys'])
    expect(await refusal(box, file, { repoDir: box.path('sub') }), file).toContain(
      'is inside the repository',
    );
  expect(await refusal(box, '../absent')).toContain('is missing');
  expect(await refusal(box, '../empty')).toContain('lists no key');
  expect(await refusal(box, '..')).toContain('is not a plain file');
  expect(await refusal(box, '../beside')).toContain('its commit is unsigned');
});

it('refuses the files on disk, in git or not', async () => {
  for (const git of [true, false]) {
    const box = sandbox({ git });
    box.write({ 'specs/a.yaml': issue('a', {}), '../keys': KEY });
    expect(await refusal(box, '../keys', { worktree: git })).toContain('files on disk have no signature');
  }
});

it('holds later commands to the keys that one was given, until one says none', async () => {
  const box = sandbox();
  const applied = box.commit({ 'specs/a.yaml': agent('a', 'true'), '../keys': KEY });
  await box.json('reconcile --once');
  const attempted = box.commit({ 'specs/job.yaml': resource('RunSpec', 'job', { objective: 'Work' }) });
  const first = await box.reeve('reconcile --once --trusted-keys ../keys -o json');
  expect(JSON.parse(first.stdout)).toMatchObject({ applied, attempted, problem: { kind: 'untrusted' } });
  expect(first.stderr).toContain('read from the working tree, signed or not');

  await box.json('backup ../backup.db');
  for (const command of [
    'reconcile --once',
    'run job --agent a',
    'plan',
    'restore ../backup.db --state ../other',
  ]) {
    const { code, stderr } = await box.reeve(command);
    expect([code, stderr], command).toEqual([1, expect.stringContaining('is held: its commit is unsigned')]);
  }
  expect(await box.json('reconcile --once --trusted-keys none')).toMatchObject({ applied: attempted });
  expect((await box.json('status')).revision).toMatchObject({ trustedKeys: null, problem: null });
});
