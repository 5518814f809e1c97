/** The state folder that a local repository uses when none is given, and the `.reeve` link to it. */
import {
  accessSync,
  appendFileSync,
  constants,
  existsSync,
  mkdirSync,
  readdirSync,
  readlinkSync,
  rmSync,
  statSync,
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
  const first = join(parentFor(tree), folderName({ url: realPath(repoDir) }));
  let free = first;
  for (let n = 2; ownerOf(free) || isStore(storeFile(free)); n++) free = `${first}-${n}`;
  return free;
}

/** Those that a repository at this path used last, oldest first. After a rename, a folder's name does not tell. */
export function earlierFolders(repoDir: string, tree: Tree): string[] {
  const [parent, real] = [parentFor(tree), realPath(repoDir)];
  const takenAt = (folder: string) => statSync(ownerFile(folder)).mtimeMs;
  return (existsSync(parent) ? readdirSync(parent) : [])
    .map((name) => join(parent, name))
    .filter((folder) => existsSync(ownerFile(folder)) && ownerOf(folder)?.repoDir === real)
    .sort((a, b) => takenAt(a) - takenAt(b));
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

function ownerFile(stateDir: string): string {
  return join(stateDir, 'owner.json');
}

export function ownerOf(stateDir: string): Owner | null {
  return readFact<Owner>(ownerFile(stateDir), ['repoDir', 'commit']);
}

export function setOwner(stateDir: string, owner: Owner): void {
  writeFact(ownerFile(stateDir), owner);
}

/** The other repository that still uses this folder. There is none once that was renamed to `repoDir`. */
export function rivalFor(stateDir: string, repoDir: string): string | undefined {
  const owner = ownerOf(stateDir)?.repoDir;
  if (owner === undefined || realPath(owner) === realPath(repoDir) || !isThere(owner)) return undefined;
  const used = chosenFolder(owner, treeOf(owner));
  return used !== undefined && realPath(used) === realPath(stateDir) ? owner : undefined;
}

/** Whether `.reeve` is missing, or is a link that leads elsewhere or is not ignored. Anything else is left alone. */
export function needsLink(repoDir: string, stateDir: string, tree: Tree): boolean {
  // A repository that was renamed under its reconciler must not be made again at its old path.
  if (![repoDir, tree.gitDir].every(existsSync)) return false;
  const link = linkIn(repoDir);
  return isLink(link) ? realPath(link) !== realPath(stateDir) || !ignoresLink(tree) : !existsSync(link);
}

export function makeLink(repoDir: string, stateDir: string, tree: Tree): void {
  const [link, exclude] = [linkIn(repoDir), excludeFile(tree)];
  if (!ignoresLink(tree)) {
    mkdirSync(dirname(exclude), { recursive: true });
    appendFileSync(exclude, `${/[^\n]$/.test(textOf(exclude) ?? '') ? '\n' : ''}${LINK_NAME}\n`);
  }
  if (realPath(link) === realPath(stateDir)) return;
  if (isLink(link)) rmSync(link, { force: true });
  symlinkSync(stateDir, link);
}

function excludeFile({ commonDir }: Tree): string {
  return join(commonDir, 'info', 'exclude');
}

/** The usual `.reeve/` does not match a link. */
function ignoresLink(tree: Tree): boolean {
  return (textOf(excludeFile(tree)) ?? '').split(/\r?\n/).includes(LINK_NAME);
}
