/**
 * What a repository remembers of its stores, in its git directory, where no checkout, clean or stash
 * reaches. Each fact is a small file of its own, so that writers need no lock. Git is not started.
 */
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { isAbsence, isInside, realPath, unreadablePath } from '../../system/paths.ts';
import type { RemoteAddress } from '../../system/places.ts';
import { folderName, stateHome } from '../remote-address.ts';
import { topFolder } from '../top-folder.ts';

/** A store that has been reconciled. */
export interface KnownStore {
  stateDir: string;
  file: string;
  /** The specs folder, from the top of the repository. */
  specs: string;
}

/** A working tree. `commonDir` is shared with the repository's other ones, and `gitDir` is its own. */
export interface Tree {
  top: string;
  gitDir: string;
  commonDir: string;
}

/** Null for a folder that is not in git. */
export function treeOf(dir: string): Tree | null {
  const top = topFolder(realPath(dir));
  if (top === null) return null;
  const dotGit = join(top, '.git');
  const named = statSync(dotGit).isFile() && /^gitdir: (.+)/.exec(textOf(dotGit) ?? '')?.[1];
  const gitDir = realPath(named ? resolve(top, named) : dotGit);
  if (textOf(join(gitDir, 'HEAD')) === null) return null;
  return { top, gitDir, commonDir: resolve(gitDir, textOf(join(gitDir, 'commondir'))?.trim() ?? '.') };
}

export class StoreMemory {
  readonly #folder: string;
  readonly #tree: Tree | undefined;

  private constructor(folder: string, tree?: Tree) {
    this.#folder = folder;
    this.#tree = tree;
  }

  static ofTree(tree: Tree): StoreMemory {
    return new StoreMemory(join(tree.commonDir, 'reeve'), tree);
  }

  /** A remote's git directory is not ours, so this user remembers for it. */
  static ofRemote(address: RemoteAddress): StoreMemory {
    return new StoreMemory(join(stateHome(), '.remotes', folderName(address)));
  }

  stores(): KnownStore[] {
    return factsIn<KnownStore>(this.#folder, 'store', ['stateDir', 'file', 'specs']).map((store) => ({
      stateDir: resolve(this.#folder, store.stateDir),
      file: resolve(this.#folder, store.file),
      specs: store.specs,
    }));
  }

  remember({ stateDir, file, specs }: KnownStore): void {
    const fact = { stateDir: this.#portable(stateDir), file: this.#portable(file), specs };
    writeFact(factFile(this.#folder, 'store', fact.file), fact);
  }

  forget(file: string): void {
    rmSync(factFile(this.#folder, 'store', this.#portable(file)), { force: true });
  }

  /** The state folder that `repoDir` uses when none is given. */
  defaultOf(repoDir: string): string | undefined {
    const { home, folder } = this.#keyOf(repoDir);
    const facts = factsIn<{ folder: string; stateDir: string }>(home, 'default', ['folder', 'stateDir']);
    const fact = facts.find((each) => each.folder === folder);
    return fact && resolve(this.#folder, fact.stateDir);
  }

  setDefault(repoDir: string, stateDir: string): void {
    const { home, folder } = this.#keyOf(repoDir);
    writeFact(factFile(home, 'default', folder), { folder, stateDir: this.#portable(stateDir) });
  }

  #keyOf(repoDir: string) {
    const tree = this.#tree;
    if (!tree) return { home: this.#folder, folder: '' };
    return { home: join(tree.gitDir, 'reeve'), folder: relative(tree.top, realPath(repoDir)) };
  }

  /** What lies inside the repository is renamed and copied with it. */
  #portable(path: string): string {
    const [tree, real] = [this.#tree, realPath(path)];
    const isCarried = tree && (isInside(tree.commonDir, real) || isInMainTree(tree, real));
    return isCarried ? relative(this.#folder, real) : path;
  }
}

function isInMainTree({ top, gitDir, commonDir }: Tree, path: string): boolean {
  return gitDir === commonDir && isInside(top, path);
}

function factFile(folder: string, kind: string, key: string): string {
  return join(folder, `${kind}-${createHash('sha256').update(key).digest('hex').slice(0, 12)}.json`);
}

function factsIn<T>(folder: string, kind: string, fields: (keyof T & string)[]): T[] {
  const names = unlessAbsent(folder, () => readdirSync(folder)) ?? [];
  return names
    .filter((name) => name.startsWith(`${kind}-`) && name.endsWith('.json'))
    .flatMap((name) => readFact<T>(join(folder, name), fields) ?? []);
}

/** Null if it is missing, or is not what `writeFact` wrote. */
export function readFact<T>(file: string, fields: (keyof T & string)[]): T | null {
  const text = textOf(file);
  try {
    const fact = JSON.parse(text ?? '{}');
    return fields.every((field) => typeof fact[field] === 'string') ? fact : null;
  } catch {
    return null;
  }
}

export function writeFact(file: string, fact: object): void {
  const draft = `${file}.${process.pid}`;
  mkdirSync(dirname(file), { recursive: true });
  try {
    writeFileSync(draft, `${JSON.stringify(fact)}\n`, { flush: true });
    renameSync(draft, file);
  } finally {
    rmSync(draft, { force: true });
  }
}

export function textOf(file: string): string | null {
  return unlessAbsent(file, () => readFileSync(file, 'utf8'));
}

function unlessAbsent<T>(path: string, read: () => T): T | null {
  try {
    return read();
  } catch (error) {
    if (isAbsence(error)) return null;
    throw unreadablePath(path, error);
  }
}
