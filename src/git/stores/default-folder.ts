/** The state folder that a local repository uses when none is given, and the `.reeve` link to it. */
import {
  accessSync,
  appendFileSync,
  constants,
  existsSync,
  mkdirSync,
  readlinkSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { isInside, isLink, isThere, realPath } from '../../system/paths.ts';
import { isStore, storeFile } from '../../system/store-files.ts';
import { folderName, stateHome } from '../remote-address.ts';
import { readFact, StoreMemory, type Tree, textOf, treeOf, writeFact } from './memory.ts';

export const LINK_NAME = '.reeve';

/** Kept in a default state folder. A copy of the repository remembers the same folder, and this tells them apart. */
export interface Owner {
  repoDir: string;
  /** One of its commits, by which a new clone is known. Empty if it had none. */
  commit: string;
}

export function linkIn(repoDir: string): string {
  return join(repoDir, LINK_NAME);
}

/** Runs are given the folder itself, since an agent may remove the link. */
export function behindLink(path: string): string {
  return isLink(path) ? resolve(realPath(dirname(path)), readlinkSync(path)) : path;
}

/** What git remembers wins over `.reeve`, unless that holds no store and `.reeve` is a folder. */
export function chosenFolder(repoDir: string, tree: Tree | null): string | undefined {
  const link = linkIn(repoDir);
  const remembered = tree ? StoreMemory.ofTree(tree).defaultOf(repoDir) : undefined;
  // Spelt as it was given, since live runs find their reconciler by a digest of the path.
  const folder = remembered === join(realPath(repoDir), LINK_NAME) ? behindLink(link) : remembered;
  if (folder && (isStore(storeFile(folder)) || !isThere(link))) return folder;
  if (isThere(link) || isLink(link)) return behindLink(link);
  // A git directory that cannot be written remembers nothing, so its store is found by the repository's path.
  return tree && !isWritable(tree.gitDir) ? earlierFolders(repoDir, tree).at(-1) : undefined;
}

/** A folder outside the working tree that nothing uses yet. */
export function freeFolder(repoDir: string, tree: Tree): string {
  return foldersNamedAfter(repoDir, tree).free;
}

/** Those that were made for a repository at this path, and that no other has taken over. */
export function earlierFolders(repoDir: string, tree: Tree): string[] {
  const real = realPath(repoDir);
  return foldersNamedAfter(repoDir, tree).taken.filter((folder) => ownerOf(folder)?.repoDir === real);
}

function foldersNamedAfter(repoDir: string, tree: Tree): { taken: string[]; free: string } {
  const first = join(parentFor(tree), folderName({ url: realPath(repoDir) }));
  const taken: string[] = [];
  let free = first;
  while (ownerOf(free) || isStore(storeFile(free))) free = `${first}-${taken.push(free) + 1}`;
  return { taken, free };
}

/** A service's user may have no home to write in, and a home may itself be a working tree. */
function parentFor({ top, gitDir }: Tree): string {
  try {
    const home = stateHome();
    if (!isInside(top, realPath(home)) && isWritable(home)) return home;
  } catch {
    // This user has no home at all.
  }
  return join(gitDir, 'reeve');
}

function isWritable(path: string): boolean {
  if (!existsSync(path)) return isWritable(dirname(path));
  try {
    accessSync(`${path}/`, constants.W_OK | constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export function ownerOf(stateDir: string): Owner | null {
  return readFact<Owner>(join(stateDir, 'owner.json'), ['repoDir', 'commit']);
}

export function setOwner(stateDir: string, owner: Owner): void {
  writeFact(join(stateDir, 'owner.json'), owner);
}

/** The other repository that still uses this folder. There is none once that was renamed to `repoDir`. */
export function rivalFor(stateDir: string, repoDir: string): string | undefined {
  const owner = ownerOf(stateDir)?.repoDir;
  if (owner === undefined || realPath(owner) === realPath(repoDir) || !isThere(owner)) return undefined;
  const used = chosenFolder(owner, treeOf(owner));
  return used !== undefined && realPath(used) === realPath(stateDir) ? owner : undefined;
}

/** Whether `.reeve` is missing, or is a link to somewhere else. Anything else of that name is left alone. */
export function needsLink(repoDir: string, stateDir: string): boolean {
  const link = linkIn(repoDir);
  return isLink(link) ? realPath(link) !== realPath(stateDir) : !existsSync(link);
}

export function makeLink(repoDir: string, stateDir: string, { commonDir }: Tree): void {
  const [link, exclude] = [linkIn(repoDir), join(commonDir, 'info', 'exclude')];
  const patterns = textOf(exclude) ?? '';
  // The usual `.reeve/` does not match a link.
  if (!patterns.split(/\r?\n/).includes(LINK_NAME)) {
    mkdirSync(dirname(exclude), { recursive: true });
    appendFileSync(exclude, `${/[^\n]$/.test(patterns) ? '\n' : ''}${LINK_NAME}\n`);
  }
  if (isLink(link)) rmSync(link, { force: true });
  symlinkSync(stateDir, link);
}
