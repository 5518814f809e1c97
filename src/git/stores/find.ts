/** Which store a command means, and whether using it might begin a second one. It changes nothing. */
import { existsSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { ReeveError } from '../../../specs/errors.ts';
import { isPostgresUrl } from '../../../state/driver.ts';
import { isLink, isThere, realPath } from '../../system/paths.ts';
import type { Location } from '../../system/places.ts';
import { shellQuote } from '../../system/process/shell-quote.ts';
import { isStore, storeFile } from '../../system/store-files.ts';
import { behindLink, chosenFolder, freeFolder, LINK_NAME, linkIn, rivalFor } from './default-folder.ts';
import { type KnownStore, StoreMemory, type Tree, treeOf } from './memory.ts';

const FRESH_START = 'reeve reconcile --once --fresh-start';

/** The flags as they were given. */
export interface Asked {
  state?: string | undefined;
  db?: string | undefined;
}

export interface Doubt {
  kind: 'gone' | 'elsewhere' | 'copy';
  error: ReeveError;
}

export interface Found {
  /** With a doubt, this is where a new store would go. */
  stateDir: string;
  doubt: Doubt | undefined;
  /** Set if the folder is, or is to be, the default of this working tree. */
  defaultIn: Tree | null;
  memory: StoreMemory | null;
  specs: string;
}

/** `location.stateDir` is what the flags alone say: `--state`, or else `.reeve` or a remote's own folder. */
export function findStore(location: Omit<Location, 'ref' | 'worktree'>, asked: Asked): Found {
  const { repoDir, specsPath, remote } = location;
  const tree = remote ? null : treeOf(repoDir);
  const memory = remote ? StoreMemory.ofRemote(remote) : tree && StoreMemory.ofTree(tree);
  const specs = tree ? relative(tree.top, join(realPath(repoDir), specsPath)) : specsPath;
  // Read before the disk is looked at, so that a store which is being made is not taken for one that is gone.
  const known = memory?.stores() ?? [];
  const isDefault = !remote && isLinkOf(repoDir, location.stateDir);
  const chosen = isDefault ? chosenFolder(repoDir, tree) : namedFolder(location.stateDir);
  const anew = () => (tree && asked.state === undefined ? freeFolder(repoDir, tree) : location.stateDir);
  const found = { stateDir: chosen ?? anew(), defaultIn: isDefault ? tree : null, memory, specs };
  const { stateDir } = found;

  const rival = isDefault && rivalFor(stateDir, repoDir);
  if (rival)
    return { ...found, stateDir: tree ? freeFolder(repoDir, tree) : stateDir, doubt: copy(stateDir, rival) };
  if (isPostgresUrl(asked.db ?? '')) return { ...found, doubt: undefined };

  const file = storeFile(stateDir, asked.db);
  const own = known.find((store) => realPath(store.file) === realPath(file));
  const exists = isStore(file);
  const isVanished = isDefault && !isThere(stateDir);
  if (!exists && (own || (isVanished && isLink(linkIn(repoDir)))))
    return {
      ...found,
      stateDir: isVanished && tree ? freeFolder(repoDir, tree) : stateDir,
      doubt: gone(file),
    };

  const isSettled =
    asked.state !== undefined || asked.db !== undefined || (exists && (own?.specs ?? specs) === specs);
  // A specs folder that is missing may have been renamed, or --path may have been left out too.
  const isMissing = (path: string) => !exists && tree !== null && !existsSync(join(tree.top, path));
  const others = known.filter(
    (store) => !isSettled && store !== own && (store.specs === specs || [specs, store.specs].some(isMissing)),
  );
  return { ...found, doubt: elsewhere(others, exists) };
}

/** For a program that names only a state folder: `.reeve` means the default of the repository that it is in. */
export function findNamedStore(stateDir: string): string {
  if (basename(stateDir) !== LINK_NAME) return stateDir;
  const found = findStore({ repoDir: dirname(stateDir), specsPath: '.', stateDir }, { state: stateDir });
  if (found.doubt) throw found.doubt.error;
  return found.stateDir;
}

function isLinkOf(repoDir: string, stateDir: string): boolean {
  return basename(stateDir) === LINK_NAME && realPath(dirname(stateDir)) === realPath(repoDir);
}

function namedFolder(stateDir: string): string {
  if (basename(stateDir) !== LINK_NAME) return stateDir;
  return chosenFolder(dirname(stateDir), treeOf(dirname(stateDir))) ?? behindLink(stateDir);
}

function gone(file: string, flags = ''): Doubt {
  const message = [
    `the store ${file} is gone, and an empty one would run finished work again. Put it back, or choose:`,
    `  restore a backup:          reeve restore FILE${flags}`,
    `  read a status branch:      reeve reconcile --once --status-branch NAME${flags}`,
    `  start afresh, on purpose:  ${FRESH_START}${flags}`,
  ];
  return { kind: 'gone', error: new ReeveError('refused', message.join('\n')) };
}

function elsewhere(others: KnownStore[], hasOwn: boolean): Doubt | undefined {
  const standing = others.filter(({ file }) => mayBeStore(file));
  if (standing.length === 0)
    return others[0] && !hasOwn ? gone(others[0].file, ` ${flagsFor(others[0])}`) : undefined;
  const message = [
    'these specs already have a store, and a second one would run finished work again. Give:',
    ...standing.map((store) => `  ${flagsFor(store)}`),
    hasOwn
      ? `The default store has other specs. To use it all the same, give --state ${LINK_NAME}.`
      : 'REEVE_STATE can stand in for --state. Only if you want a separate store, give reconcile --fresh-start.',
  ];
  return { kind: 'elsewhere', error: new ReeveError('refused', message.join('\n')) };
}

/** Another user's store cannot be looked for. */
function mayBeStore(file: string): boolean {
  try {
    return isStore(file);
  } catch {
    return true;
  }
}

function flagsFor({ stateDir, file }: KnownStore): string {
  return `--state ${shellQuote(stateDir)}${file === storeFile(stateDir) ? '' : ` --db ${shellQuote(file)}`}`;
}

function copy(stateDir: string, original: string): Doubt {
  const message = [
    `this is a copy of ${original}, and the store in ${stateDir} belongs to that. Work there, or choose:`,
    `  share its store:               give --state ${shellQuote(stateDir)}`,
    `  begin one, and run all again:  ${FRESH_START}`,
    '  take its store over:           remove or rename the original',
  ];
  return { kind: 'copy', error: new ReeveError('refused', message.join('\n')) };
}

/** A new clone remembers nothing, and its work has been done all the same. */
export function cloned(stateDir: string, repoDir: string): Doubt {
  const message = [
    `an earlier clone at this path left its store in ${stateDir}, and a second one would run finished work again. Choose:`,
    `  go on with it:             ln -s ${shellQuote(stateDir)} ${shellQuote(linkIn(repoDir))}`,
    `  start afresh, on purpose:  ${FRESH_START}`,
  ];
  return { kind: 'gone', error: new ReeveError('refused', message.join('\n')) };
}
