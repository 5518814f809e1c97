import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { chmod, lstat, mkdir, mkdtemp, readdir, rename, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inheritedEnv } from '../system/environment.ts';
import type { Remote } from '../system/places.ts';
import { REEVE_IDENTITY, runGit, unreadable } from './git-process.ts';
import { fetchHead, keptRef, withCommit } from './remote-cache.ts';

/** Records what Reeve last checked out, wherever the agent has moved HEAD since. */
const GIVEN = 'refs/reeve/revision';

/** An agent can configure its checkout to run programs, so this git sees none of the reconciler's secrets. */
function tryGit(dir: string, ...args: string[]) {
  const settings = [
    'core.hooksPath=/dev/null',
    'core.fsmonitor=false',
    'gc.auto=0',
    'maintenance.auto=false',
  ];
  const options = ['--git-dir=.git', '--work-tree=.', ...settings.flatMap((setting) => ['-c', setting])];
  return runGit(dir, [...options, ...REEVE_IDENTITY, ...args], '', { parent: inheritedEnv(process.env) });
}

async function git(dir: string, ...args: string[]): Promise<void> {
  const { code, stderr } = await tryGit(dir, ...args);
  if (code !== 0) throw unreadable(dir, stderr);
}

/**
 * Brings a checkout that nothing is using to `commit`. One that is already there is left as it is.
 * Untracked files stay, and edits to tracked ones are stashed. It borrows nothing from the cache.
 */
export async function refreshCheckout(remote: Remote, dir: string, commit: string): Promise<void> {
  const dotGit = join(dir, '.git');
  if (existsSync(dotGit)) {
    const given = await tryGit(dir, 'rev-parse', '--verify', '-q', GIVEN);
    if (given.stdout.toString().trim() === commit) return;
    for (const lock of ['index', 'HEAD', 'shallow'])
      await rm(join(dotGit, `${lock}.lock`), { force: true }).catch(() => {});
    await tryGit(dir, 'stash', 'push', '--quiet', '--message', `Edits made before revision ${commit}`);
  }
  await withCommit(remote, commit, async () => {
    if ((await tryGit(dir, 'rev-parse', '--verify', '-q', 'HEAD^{tree}')).code !== 0) {
      await rm(dotGit, { recursive: true, force: true });
      await mkdir(dir, { recursive: true, mode: 0o700 });
      await git(dir, 'init', '--quiet', '--template=');
      await git(dir, 'config', '--unset-all', 'core.worktree').catch(() => {});
      await git(dir, 'remote', 'add', '--', 'origin', remote.url);
    }
    await git(dir, 'fetch', '--quiet', '--no-tags', '--depth=1', '--', remote.cacheDir, keptRef(commit));
    await git(dir, 'checkout', '--quiet', '--force', '--detach', commit);
    await git(dir, 'update-ref', GIVEN, commit);
  });
}

/** Lends `body` a temporary checkout of what the remote's ref names now. */
export async function withFreshCheckout<T>(remote: Remote, body: (dir: string) => Promise<T>): Promise<T> {
  const commit = await fetchHead(remote);
  const dir = await mkdtemp(join(tmpdir(), 'reeve-checkout-'));
  try {
    await refreshCheckout(remote, dir, commit);
    return await body(dir);
  } finally {
    await rm(dir, { recursive: true, force: true });
  }
}

/** Puts the files of `commit` at `dir`, read-only and all at once, unless they are there. They never change. */
export async function exportCommit(remote: Remote, dir: string, commit: string): Promise<void> {
  if (existsSync(dir)) return;
  const draft = `${dir}.${randomUUID()}`;
  try {
    await refreshCheckout(remote, draft, commit);
    await rm(join(draft, '.git'), { recursive: true });
    await makeFilesReadOnly(draft);
    await rename(draft, dir);
  } catch (error) {
    if (!existsSync(dir)) throw error;
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

async function makeFilesReadOnly(dir: string): Promise<void> {
  for (const entry of await readdir(dir, { withFileTypes: true })) {
    const path = join(dir, entry.name);
    if (entry.isDirectory()) await makeFilesReadOnly(path);
    else if (entry.isFile()) await chmod(path, (await lstat(path)).mode & 0o555);
  }
}
