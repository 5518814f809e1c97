import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { type GuardedFolder, pathIn } from './folders.ts';
import { type Lineage, sourcesOf } from './lineage.ts';
import { type GitPath, type LocalGit, readable, SUBMODULE } from './local-git.ts';

const MAX_POINTER_BYTES = 4096;

interface Clone {
  root: string;
  folder: GuardedFolder;
}

/**
 * What was changed in the folders of submodules, which no commit of this repository can hold. One that is
 * empty, or as it was checked out, has nothing. Git reads its objects and never its settings. It spends the index.
 */
export async function editsInSubmodules(git: LocalGit, clone: Clone, lineage: Lineage): Promise<GitPath[]> {
  const edits: GitPath[] = [];
  for (const entry of await git.list(['ls-tree', '-r', '-d', '-z', lineage.tree])) {
    const [, mode, pin = '', path = ''] = /^(\d+) \w+ (\w+)\t(.*)$/s.exec(entry) ?? [];
    if (mode !== SUBMODULE || !clone.folder.stat(path)?.isDirectory()) continue;
    const pathspec = `:(top,literal)${readable(path)}`;
    const gitDir = gitDirOf(clone, path);
    const inner = (gitDir ? git.reading(join(clone.root, readable(gitDir), 'objects')) : git).over(
      clone.root,
    );
    await git.run(['read-tree', '--empty']);
    if (gitDir) {
      // Base may have moved the pin since `setup` checked it out.
      const head = pointerIn(clone, `${gitDir}/HEAD`);
      const pins = await git.run([
        'log',
        '--format=',
        '--raw',
        '--no-abbrev',
        ...sourcesOf(lineage),
        '--',
        pathspec,
      ]);
      const commit = pins.split(' ').includes(head) && /^[\da-f]{40,}$/.test(head) ? head : pin;
      await inner.ask(['read-tree', `--prefix=${readable(path)}/`, commit]);
    }
    const changed = ['ls-files', '-z', '--modified', '--others', '--exclude-standard', '--', `${pathspec}/`];
    edits.push(...(await inner.list(changed)));
  }
  return edits;
}

/** Its `.git` is a folder, or a file that names one. Only one within the clone counts. */
function gitDirOf(clone: Clone, path: GitPath): GitPath | null {
  const [, named = '.git'] = /^gitdir: (.+)/.exec(pointerIn(clone, `${path}/.git`)) ?? [];
  const gitDir = posix.join(path, named);
  return !gitDir.startsWith('../') && clone.folder.stat(`${gitDir}/objects`)?.isDirectory() ? gitDir : null;
}

function pointerIn({ root, folder }: Clone, path: GitPath): string {
  const stat = folder.stat(path);
  return stat?.isFile() && stat.size <= MAX_POINTER_BYTES
    ? readFileSync(pathIn(root, path), 'latin1').trim()
    : '';
}
