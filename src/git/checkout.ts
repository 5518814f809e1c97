import { existsSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { inheritedEnv } from '../system/environment.ts';
import type { Remote } from '../system/places.ts';
import { askGit, type GitOptions, type GitWork, withGit } from './client.ts';
import { gitEnvironment, REEVE_IDENTITY } from './git-process.ts';
import { hasGitLfs } from './large-files.ts';
import { keptRef, withCommit } from './remote-cache.ts';

/** Records what Reeve last checked out, wherever the agent has moved HEAD since. */
const GIVEN = 'refs/reeve/revision';

const LFS_FILTER = 'git-lfs filter-process';

/**
 * An agent can configure its checkout to run programs, so this git sees none of the reconciler's secrets.
 * Without them git-lfs could not download, so it is kept from trying.
 */
const guarded = (): GitOptions => ({
  config: [
    ...['core.hooksPath=/dev/null', 'gc.auto=0', 'maintenance.auto=false', 'submodule.recurse=false'],
    ...[`filter.lfs.process=${hasGitLfs() ? `${LFS_FILTER} --skip` : ''}`, 'filter.lfs.required=false'],
    ...REEVE_IDENTITY,
  ],
  env: { ...gitEnvironment(inheritedEnv(process.env)), GIT_DIR: '.git', GIT_WORK_TREE: '.' },
});

const idOf = (dir: string, name: string) =>
  askGit(dir, (git) => git.revparse(['--verify', '-q', name]), guarded());

/** The commit that Reeve last put in a checkout, if it has. */
export async function commitGiven(dir: string): Promise<string | null> {
  return existsSync(join(dir, '.git')) ? idOf(dir, GIVEN) : null;
}

/** Whether anyone, Reeve or an agent, has finished a checkout there. */
export async function hasCommit(dir: string): Promise<boolean> {
  return existsSync(join(dir, '.git')) && (await idOf(dir, 'HEAD^{tree}')) !== null;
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
  if ((await commitGiven(dir)) !== commit) await moveCheckout(remote, dir, commit);
}

/** The same, even if it is already there. */
export async function moveCheckout(remote: Remote, dir: string, commit: string): Promise<void> {
  const dotGit = join(dir, '.git');
  if (existsSync(dotGit)) {
    for (const lock of ['index', 'HEAD', 'shallow'])
      await rm(join(dotGit, `${lock}.lock`), { force: true }).catch(() => {});
    await askGit(
      dir,
      (git) => git.stash(['push', '--message', `Edits made before revision ${commit}`]),
      guarded(),
    );
  }
  await withCommit(remote, commit, async () => {
    const isNew = !(await hasCommit(dir));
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
      if (!isNew) await dropSubmodules(dir, commit);
      await git.checkout(['--quiet', '--force', '--detach', commit]);
      await git.raw('update-ref', GIVEN, commit);
    };
    await withGit(dir, bringUp, guarded());
  });
}

/** Git leaves the files of a submodule that `commit` no longer has. They go, unless there is work among them. */
async function dropSubmodules(dir: string, commit: string): Promise<void> {
  const ask = (where: string, ...args: string[]) => askGit(where, (git) => git.raw(args), guarded());
  const changes = await ask(dir, 'diff-tree', '-r', '-z', '--diff-filter=DT', 'HEAD', commit);
  for (const [, was, path = ''] of changes?.matchAll(/:160000 \d+ (\w+) \w+ \w\0([^\0]+)/g) ?? []) {
    const folder = join(dir, path);
    const isAsGiven = (await commitGiven(folder)) === was && (await idOf(folder, 'HEAD')) === was;
    const work = ['rev-list', '-1', '--all', '--not', 'HEAD'];
    if (
      isAsGiven &&
      (await ask(folder, 'status', '--porcelain')) === '' &&
      (await ask(folder, ...work)) === ''
    )
      await rm(folder, { recursive: true, force: true });
  }
}

/** Tells git that these files, whose pointers have just been replaced by their content, are not edited. */
export async function takeAsLargeFiles(dir: string, paths: string[]): Promise<void> {
  await withGit(dir, (git) => git.raw('config', 'filter.lfs.process', LFS_FILTER), guarded());
  const input = paths.map((path) => `${path}\0`).join('');
  await withGit(dir, (git) => git.raw('update-index', '-z', '--stdin'), { ...guarded(), input });
}
