import { mkdirSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { isObjectFile } from './folders.ts';
import { type GuardedFolder, pathIn } from './guarded-folder.ts';
import { type Lineage, sourcesOf } from './lineage.ts';
import { type GitPath, readable } from './local-git.ts';
import { COMMIT_ID, gitDirOf, pointerIn, type Snapshot } from './snapshot.ts';

/**
 * What was changed in the folders of submodules, which no commit of this repository can hold. One that is
 * empty, or as it was checked out, has nothing. Git reads its objects and never its settings. It spends the index.
 */
export async function editsInSubmodules(
  { git, files, submodules }: Snapshot,
  clone: GuardedFolder,
  lineage: Lineage,
): Promise<GitPath[]> {
  const edits: GitPath[] = [];
  for (const { path, pin } of submodules) {
    if (!files.stat(path)?.isDirectory()) continue;
    const pathspec = `:(top,literal)${readable(path)}`;
    const gitDir = gitDirOf(clone, path);
    const inner = gitDir ? git.reading(copyObjects(clone, `${gitDir}/objects`, git.gitDir)) : git;
    await git.run(['read-tree', '--empty']);
    if (gitDir) {
      // Base may have moved the pin since `setup` checked it out.
      const head = pointerIn(clone, `${gitDir}/HEAD`);
      const log = ['log', '--no-mailmap', '--ignore-submodules=none', '--format=', '--raw', '--no-abbrev'];
      const pins = await git.run([...log, ...sourcesOf(lineage), '--', pathspec]);
      const commit = pins.split(' ').includes(head) && COMMIT_ID.test(head) ? head : pin;
      await inner.ask(['read-tree', `--prefix=${readable(path)}/`, commit]);
    }
    const changed = ['ls-files', '-z', '--modified', '--others', '--exclude-standard', '--', `${pathspec}/`];
    edits.push(...(await inner.list(changed)));
  }
  return edits;
}

/** Only the files that it really has: no link, and no list of other repositories to borrow from. */
function copyObjects(clone: GuardedFolder, objects: GitPath, scratch: string): string {
  const copy = mkdtempSync(join(scratch, 'objects-'));
  for (const folder of clone.copyOut(objects, Buffer.from(copy), () => false)) {
    mkdirSync(pathIn(copy, folder));
    clone.copyOut(
      `${objects}/${folder}`,
      pathIn(copy, folder),
      (name, stat) => stat.isFile() && isObjectFile(`${folder}/${name}`),
    );
  }
  return copy;
}
