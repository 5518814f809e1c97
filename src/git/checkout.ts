import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { chmod, lstat, mkdir, mkdtemp, readdir, rename, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inheritedEnv } from '../system/environment.ts';
import type { Remote } from '../system/places.ts';
import { askGit, type GitOptions, type GitWork, withGit } from './client.ts';
import { gitEnvironment, REEVE_IDENTITY } from './git-process.ts';
import { fetchHead, keptRef, withCommit } from './remote-cache.ts';

/** Records what Reeve last checked out, wherever the agent has moved HEAD since. */
const GIVEN = 'refs/reeve/revision';

/** An agent can configure its checkout to run programs, so this git sees none of the reconciler's secrets. */
const guarded = (): GitOptions => ({
  config: ['core.hooksPath=/dev/null', 'gc.auto=0', 'maintenance.auto=false', ...REEVE_IDENTITY],
  env: { ...gitEnvironment(inheritedEnv(process.env)), GIT_DIR: '.git', GIT_WORK_TREE: '.' },
});

const idOf = (dir: string, name: string) =>
  askGit(dir, (git) => git.revparse(['--verify', '-q', name]), guarded());

/** The commit that Reeve last put in a checkout, if it has. */
export async function commitGiven(dir: string): Promise<string | null> {
  return existsSync(join(dir, '.git')) ? idOf(dir, GIVEN) : null;
}

/** Whether bringing a checkout to `commit` would take anything from it: an edit, a commit, a branch or a new file. */
export async function holdsWork(remote: Remote, dir: string, commit: string): Promise<boolean> {
  const ask = (...args: string[]) => askGit(dir, (git) => git.raw(args), guarded());
  const head = await idOf(dir, 'HEAD');
  // A new branch may have no commit yet.
  if (await ask('symbolic-ref', '--quiet', 'HEAD')) return true;
  if (head === null) return false;
  if (head !== (await commitGiven(dir)) || (await ask('status', '--porcelain', '--untracked-files=no')))
    return true;

  const made =
    (await ask('ls-files', '--others', '--exclude-standard', '-z'))?.split('\0').filter(Boolean) ?? [];
  if (made.length === 0) return false;
  const coming = await withCommit(remote, commit, () =>
    withGit(remote.cacheDir, (git) => git.raw('ls-tree', '-r', '--name-only', '-z', commit)),
  );
  const names = new Set(coming.split('\0'));
  return made.some((name) => names.has(name));
}

/**
 * Brings a checkout that nothing is using to `commit`. One that is already there is left as it is.
 * Untracked files stay, and edits to tracked ones are stashed. It borrows nothing from the cache.
 */
export async function refreshCheckout(remote: Remote, dir: string, commit: string): Promise<void> {
  const dotGit = join(dir, '.git');
  if (existsSync(dotGit)) {
    if ((await idOf(dir, GIVEN)) === commit) return;
    for (const lock of ['index', 'HEAD', 'shallow'])
      await rm(join(dotGit, `${lock}.lock`), { force: true }).catch(() => {});
    await askGit(
      dir,
      (git) => git.stash(['push', '--message', `Edits made before revision ${commit}`]),
      guarded(),
    );
  }
  await withCommit(remote, commit, async () => {
    const isNew = !(await idOf(dir, 'HEAD^{tree}'));
    if (isNew) {
      await rm(dotGit, { recursive: true, force: true });
      await mkdir(dir, { recursive: true, mode: 0o700 });
    }
    const bringUp: GitWork<void> = async (git) => {
      if (isNew) {
        await git.init(['--template=']);
        await git.raw('config', '--unset-all', 'core.worktree').catch(() => {});
        await git.remote(['add', '--', 'origin', remote.url]);
      }
      await git.fetch(['--quiet', '--no-tags', '--depth=1', '--', remote.cacheDir, keptRef(commit)]);
      await git.checkout(['--quiet', '--force', '--detach', commit]);
      await git.raw('update-ref', GIVEN, commit);
    };
    await withGit(dir, bringUp, guarded());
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
