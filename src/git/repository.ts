import { lstatSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';
import { GitMissingError, type GitResult, runGit, unreadable } from './git-process.ts';

export interface Repository {
  /** The folder's path from the top of the repository, with a trailing slash; empty at the top. */
  prefix: string;
  /** What the ref names, or null if it names no commit. */
  commit: string | null;
  /** False for a bare repository. */
  hasFiles: boolean;
}

/**
 * The repository that tracks `dir`, or null if there is none or it ignores `dir`. A repository that
 * cannot be read is an error, since taking it for none would apply uncommitted files.
 */
export async function findRepository(dir: string, ref = 'HEAD'): Promise<Repository | null> {
  if (ref.startsWith('-')) throw unknownRef(dir, ref);
  const questions = ['--is-inside-work-tree', '--show-prefix', '--verify', '--quiet', `${ref}^{commit}`];
  let result: GitResult;
  try {
    result = await runGit(dir, ['rev-parse', ...questions]);
  } catch (error) {
    if (error instanceof GitMissingError && nearestDotGit(dir) === null) return null;
    throw error;
  }
  const [hasFiles, prefix = '', commit = ''] = result.stdout.toString().split('\n');
  if (result.code > 1) {
    if (!result.stderr.includes('not a git repository (or any')) throw unreadable(dir, result.stderr);
    refuseDamagedRepository(dir, Number.POSITIVE_INFINITY);
    return null;
  }
  if (prefix !== '') {
    const depth = prefix.split('/').length - 1;
    refuseDamagedRepository(dir, depth);
    const ignored = await runGit(dir + '/..'.repeat(depth), [
      'check-ignore',
      '--quiet',
      `./${prefix.slice(0, -1)}`,
    ]);
    if (ignored.code === 0) return null;
    if (ignored.code > 1) throw unreadable(dir, ignored.stderr);
  }
  return {
    prefix,
    hasFiles: hasFiles === 'true',
    commit: result.code === 0 && /^[\da-f]{40,}$/.test(commit) ? commit : null,
  };
}

/** A shortcut for the usual layout, at the top of a repository. Null means only that git must be asked. */
function readLooseRef(dir: string, name: string): string | null {
  try {
    const text = readFileSync(join(dir, '.git', name), 'utf8');
    // A repository that keeps its refs in tables has a HEAD that names nothing.
    return text.includes('/.invalid') ? null : text.trimEnd().replace(/^ref: /, '');
  } catch {
    return null;
  }
}

/** Whether `ref` plainly names `commit`. False means only that git must be asked. */
export function stillNames(dir: string, ref: string, commit: string): boolean {
  const target = ref === 'HEAD' ? readLooseRef(dir, ref) : ref;
  if (target?.startsWith('refs/')) return readLooseRef(dir, target) === commit;
  return ref === 'HEAD' && target === commit;
}

/** The full name of the branch that is checked out, or `HEAD` if that is detached. */
export async function checkedOut(dir: string): Promise<string> {
  const head =
    readLooseRef(dir, 'HEAD') ?? (await runGit(dir, ['symbolic-ref', '--quiet', 'HEAD'])).stdout.toString();
  return head.startsWith('refs/') ? head.trimEnd() : 'HEAD';
}

/** Whether the repository lacks `commit`, or `head` is a strict ancestor of it. */
export async function lagsBehind(dir: string, head: string, commit: string): Promise<boolean> {
  if (head === commit) return false;
  if ((await runGit(dir, ['rev-parse', '--verify', '--quiet', `${commit}^{commit}`])).code === 1) return true;
  const { code, stderr } = await runGit(dir, ['merge-base', '--is-ancestor', head, commit]);
  if (code > 1) throw unreadable(dir, stderr);
  return code === 0;
}

/** Why `ref` names no commit in the repository at `dir`. */
export async function explainMissingCommit(dir: string, ref: string): Promise<ReeveError> {
  if (ref !== 'HEAD') return unknownRef(dir, ref);
  const isOnBranch = (await runGit(dir, ['symbolic-ref', '--quiet', 'HEAD'])).code === 0;
  const branchExists = (await runGit(dir, ['rev-parse', '--verify', '--quiet', 'HEAD'])).code === 0;
  if (isOnBranch && !branchExists) {
    return new ReeveError(
      'refused',
      `${oneLine(dir)} has no commit yet. Commit the specs, or read the files on disk with --worktree.`,
    );
  }
  return unreadable(dir, 'HEAD, or the commit that it points at, is damaged.');
}

function unknownRef(dir: string, ref: string): ReeveError {
  return new ReeveError(
    'refused',
    `${oneLine(dir)} has no branch, tag or commit "${oneLine(ref)}". Check --ref, or fetch it: a shallow clone may lack it.`,
  );
}

/** Git passes over a damaged `.git` in silence, on its way to the repository `depth` folders up. */
function refuseDamagedRepository(dir: string, depth: number): void {
  const passedOver = nearestDotGit(dir, depth);
  if (passedOver !== null) throw unreadable(dir, `${passedOver} is damaged or cannot be opened.`);
}

/** Looks in at most `levels` folders from `dir` upwards and, as git does, within one file system. */
function nearestDotGit(dir: string, levels = Number.POSITIVE_INFINITY): string | null {
  const start = statSync(dir, { throwIfNoEntry: false });
  if (!start) return null;
  let folder = realpathSync(dir);
  for (let level = 0; level < levels && statSync(folder).dev === start.dev; level++) {
    const dotGit = join(folder, '.git');
    if (lstatSync(dotGit, { throwIfNoEntry: false })) return dotGit;
    if (folder === dirname(folder)) break;
    folder = dirname(folder);
  }
  return null;
}
