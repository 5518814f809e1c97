/** Makes a repository remember a store. One that cannot be written in goes without, as it always could. */
import { mkdirSync } from 'node:fs';
import { realPath } from '../../system/paths.ts';
import { runGit } from '../git-process.ts';
import { earlierFolders, linkIn, makeLink, needsLink, ownerOf, setOwner } from './default-folder.ts';
import { cloned, type Doubt, type Found } from './find.ts';
import type { Tree } from './memory.ts';

/** Before the store is made, so that reconcilers which start together agree on one folder. */
export function pointAt({ stateDir, defaultIn, memory }: Found, repoDir: string): void {
  const remembered = defaultIn && memory?.defaultOf(repoDir);
  if (!defaultIn || (remembered && realPath(remembered) === realPath(stateDir))) return;
  ifAllowed(() => memory?.setDefault(repoDir, stateDir));
}

/** Marks a default folder as this repository's, if it is new or the repository has been renamed. */
export async function takeOver(found: Found, repoDir: string): Promise<void> {
  const { stateDir, defaultIn } = found;
  if (!defaultIn || stateDir === linkIn(repoDir)) return;
  const before = ownerOf(stateDir);
  if (before?.repoDir === realPath(repoDir)) return;
  mkdirSync(stateDir, { recursive: true, mode: 0o700 });
  if (!before) keepLink(found, repoDir);
  setOwner(stateDir, {
    repoDir: realPath(repoDir),
    commit: before?.commit || (await commitNamed(repoDir, 'HEAD')),
  });
}

/** After the store is made, since from then on its absence is a loss. */
export function remember({ stateDir, memory, specs }: Found, file: string): void {
  const known = memory?.stores().find((store) => realPath(store.file) === realPath(file));
  if (known?.specs === specs && realPath(known.stateDir) === realPath(stateDir)) return;
  ifAllowed(() => memory?.remember({ stateDir, file, specs }));
}

export function lacksLink({ stateDir, defaultIn }: Found, repoDir: string): boolean {
  return defaultIn !== null && stateDir !== linkIn(repoDir) && needsLink(repoDir, stateDir, defaultIn);
}

export function keepLink(found: Found, repoDir: string): void {
  const { stateDir, defaultIn } = found;
  if (defaultIn && lacksLink(found, repoDir)) ifAllowed(() => makeLink(repoDir, stateDir, defaultIn));
}

/** For a repository that remembers no store: whether one was left at this path by another clone of it. */
export async function earlierClone(repoDir: string, tree: Tree): Promise<Doubt | undefined> {
  for (const folder of earlierFolders(repoDir, tree).reverse()) {
    const commit = ownerOf(folder)?.commit ?? '';
    if (/^[\da-f]+$/.test(commit) && (await commitNamed(repoDir, commit))) return cloned(folder, repoDir);
  }
  return undefined;
}

/** Empty if there is no such commit, or no git to ask, which a pass will report. */
async function commitNamed(repoDir: string, name: string): Promise<string> {
  const args = ['rev-parse', '--verify', '--quiet', `${name}^{commit}`];
  return runGit(repoDir, args).then(
    ({ stdout }) => stdout.toString().trim(),
    () => '',
  );
}

function ifAllowed(write: () => void): void {
  try {
    write();
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error)) throw error;
  }
}
