import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { codeOf, messageOf } from '../../../specs/errors.ts';
import { oneLine } from '../../../specs/printable.ts';
import { ProjectError } from './errors.ts';
import { GuardedFolder, pathIn } from './guarded-folder.ts';
import { type GitPath, type LocalGit, nulEnded, SUBMODULE } from './local-git.ts';

const MAX_POINTER_BYTES = 4096;
export const COMMIT_ID = /^[\da-f]{40,}$/;

/**
 * A clone's files and links, in a folder that only Reeve can rearrange. Git is shown this and never the
 * clone, where it would wait on a pipe, follow a `.git` to anywhere, or read through a link swapped in as it works.
 */
export interface Snapshot {
  /** Has the snapshot as its work tree. */
  git: LocalGit;
  files: GuardedFolder;
  submodules: { path: GitPath; pin: string }[];
}

/** `tree` says what is tracked. A folder that is ignored and has nothing tracked is left empty. */
export async function takeSnapshot(outer: LocalGit, clone: GuardedFolder, tree: string): Promise<Snapshot> {
  const root = mkdtempSync(join(outer.gitDir, 'files-'));
  const git = outer.over(root);
  const entries = (await git.list(['ls-tree', '-r', '-d', '-z', tree])).map((entry) => {
    const [, mode, pin = '', path = ''] = /^(\d+) \w+ (\w+)\t(.*)$/s.exec(entry) ?? [];
    return { mode, pin, path };
  });
  const submodules = entries.filter(({ mode }) => mode === SUBMODULE);
  const tracked = new Set(['', ...entries.map(({ path }) => path)]);
  const mayBeTracked = (folder: GitPath) =>
    tracked.has(folder) || submodules.some(({ path }) => folder.startsWith(`${path}/`));

  /** Returns the folders that it has. */
  function copy(folder: GitPath): GitPath[] {
    const isRepository = folder !== '' && markRepository(clone, folder, root);
    if (isRepository && !mayBeTracked(folder)) return [];
    const names = clone.copyOut(folder, pathIn(root, folder), (name) => name !== '.git');
    const folders = names.filter((name) => name !== '.git').map((name) => posix.join(folder, name));
    for (const each of folders) mkdirSync(pathIn(root, each));
    return folders;
  }

  for (let wanted = ['']; wanted.length > 0; ) {
    const untracked: GitPath[] = [];
    for (const folder of wanted) {
      await nextTurn();
      try {
        for (const each of copy(folder)) (mayBeTracked(each) ? wanted : untracked).push(each);
      } catch (error) {
        // Git too passes over a folder that it may not read, unless that would look like a deletion.
        if (codeOf(error) !== 'EACCES' || tracked.has(folder)) throw unreadable(error);
      }
    }
    wanted = await notIgnored(git, untracked);
  }
  return { git, files: new GuardedFolder(root, root), submodules };
}

/** A folder's `.git` is a folder, or a file that names one. Only one within the clone counts. */
export function gitDirOf(clone: GuardedFolder, folder: GitPath): GitPath | null {
  const [, named = '.git'] = /^gitdir: (.+)/.exec(pointerIn(clone, `${folder}/.git`)) ?? [];
  const gitDir = posix.join(folder, named).replace(/\/$/, '');
  return gitDir.split('/')[0] !== '..' && clone.stat(`${gitDir}/objects`)?.isDirectory() ? gitDir : null;
}

export function pointerIn(clone: GuardedFolder, path: GitPath): string {
  return clone.text(path, MAX_POINTER_BYTES).trim();
}

/** Where the clone has a repository, the snapshot has an empty one, at the same commit if that is plain to see. */
function markRepository(clone: GuardedFolder, folder: GitPath, root: string): boolean {
  if (!clone.stat(`${folder}/.git`)) return false;
  const gitDir = gitDirOf(clone, folder);
  if (!gitDir && !pointerIn(clone, `${folder}/.git`).startsWith('gitdir: ')) return false;
  const head = gitDir ? pointerIn(clone, `${gitDir}/HEAD`) : '';
  for (const part of ['', 'refs', 'objects']) mkdirSync(pathIn(root, `${folder}/.git/${part}`));
  writeFileSync(pathIn(root, `${folder}/.git/HEAD`), COMMIT_ID.test(head) ? head : 'ref: refs/heads/none');
  return true;
}

async function notIgnored(git: LocalGit, folders: GitPath[]): Promise<GitPath[]> {
  if (folders.length === 0) return [];
  // With no ./ a name that starts with a colon would be read as an option.
  const asked = nulEnded(folders.map((folder) => `./${folder}`));
  const ignored = new Set(
    (await git.ask(['check-ignore', '--no-index', '-z', '--stdin'], asked))?.split('\0'),
  );
  return folders.filter((folder) => !ignored.has(`./${folder}`));
}

function unreadable(error: unknown): ProjectError {
  return new ProjectError(
    ['ENOSPC', 'EDQUOT'].includes(codeOf(error) ?? '') ? 'temporary' : 'refused',
    `cannot read the clone: ${oneLine(messageOf(error), 600)}\nCheck the disk, and that Reeve may read those files.`,
  );
}
