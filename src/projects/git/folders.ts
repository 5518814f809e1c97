import { randomUUID } from 'node:crypto';
import { lstatSync, mkdirSync, renameSync, rmdirSync, rmSync, type Stats, writeFileSync } from 'node:fs';
import { chmod, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '../../../specs/errors.ts';
import { bytesOf, type GitPath } from './local-git.ts';

/** What a killed process left is removed once nothing can still be using it. */
const ABANDONED_MS = 6 * 3_600_000;

export const pathIn = (root: string, path: GitPath) =>
  Buffer.concat([Buffer.from(`${root}/`), bytesOf(path)]);

const statOf = (path: string | Buffer) => lstatSync(path, { throwIfNoEntry: false });

/** Outermost first. */
function foldersAbove(path: GitPath): GitPath[] {
  return [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index));
}

/** A folder in which an agent may have left anything. No link in it is followed, to read or to write. */
export class GuardedFolder {
  readonly #root: string;
  readonly #aside: string;
  readonly #realFolders = new Set<GitPath>();

  /** Whatever stands in the way of a file is moved into `aside`. */
  constructor(root: string, aside: string) {
    this.#root = root;
    this.#aside = aside;
  }

  stat(path: GitPath): Stats | undefined {
    const isReachable = foldersAbove(path).every((folder) => this.#isFolder(folder));
    return isReachable ? statOf(pathIn(this.#root, path)) : undefined;
  }

  /** Moves `source` to `path` in one step. */
  place(path: GitPath, source: string | Buffer): void {
    for (const folder of foldersAbove(path)) this.#makeOne(folder);
    if (this.#isFolder(path)) this.#moveAside(path);
    renameSync(source, pathIn(this.#root, path));
  }

  makeFolder(path: GitPath): void {
    for (const folder of [...foldersAbove(path), path]) this.#makeOne(folder);
  }

  /** Removes a file or link, and the folders that this leaves empty. */
  remove(path: GitPath): void {
    const stat = this.stat(path);
    if (!stat) return;
    if (!stat.isDirectory()) rmSync(pathIn(this.#root, path));
    for (const folder of [...(stat.isDirectory() ? [path] : []), ...foldersAbove(path).reverse()]) {
      try {
        rmdirSync(pathIn(this.#root, folder));
        this.#realFolders.delete(folder);
      } catch {
        return;
      }
    }
  }

  #isFolder(path: GitPath): boolean {
    if (!this.#realFolders.has(path) && statOf(pathIn(this.#root, path))?.isDirectory())
      this.#realFolders.add(path);
    return this.#realFolders.has(path);
  }

  #makeOne(folder: GitPath): void {
    if (this.#isFolder(folder)) return;
    if (statOf(pathIn(this.#root, folder))) this.#moveAside(folder);
    mkdirSync(pathIn(this.#root, folder));
  }

  #moveAside(path: GitPath): void {
    mkdirSync(this.#aside, { recursive: true });
    renameSync(pathIn(this.#root, path), join(this.#aside, randomUUID()));
    this.#realFolders.clear();
  }
}

/** A reader finds the old content or the new, whenever the writer is killed. */
export function writeWhole(file: string, content: string): void {
  const draft = `${file}.${randomUUID()}`;
  try {
    writeFileSync(draft, content, { flush: true });
    renameSync(draft, file);
  } finally {
    rmSync(draft, { force: true });
  }
}

/** Lends `work` a new folder in `parent`. Any lock that git takes is in there, so none outlives a kill to any effect. */
export async function withScratch<T>(parent: string, work: (folder: string) => Promise<T>): Promise<T> {
  const folder = join(parent, randomUUID());
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  try {
    return await work(folder);
  } finally {
    await removeFolder(folder);
    for (const name of await readdir(parent).catch(() => [])) {
      const leftAt = statOf(join(parent, name))?.mtimeMs ?? Date.now();
      if (Date.now() - leftAt > ABANDONED_MS) await removeFolder(join(parent, name));
    }
  }
}

/** Makes `folder` a git folder with no refs. Unlike `git init`, it takes nothing from the operator's settings. */
export function initGitFolder(folder: string, config = ''): void {
  for (const part of ['refs/heads', 'objects/pack', 'objects/info'])
    mkdirSync(join(folder, part), { recursive: true });
  writeFileSync(join(folder, 'HEAD'), 'ref: refs/heads/none\n');
  const ignoresCase = Boolean(statOf(join(folder, 'head')));
  writeFileSync(join(folder, 'config'), `[core]\n\tignorecase = ${ignoresCase}\n${config}`);
}

/** Also where a tool has made its folders read-only, as Go does. */
export async function removeFolder(folder: string): Promise<void> {
  const remove = () => rm(folder, { recursive: true, force: true, maxRetries: 3 });
  await remove().catch(async (error) => {
    if (codeOf(error) !== 'EACCES' && codeOf(error) !== 'EPERM') throw error;
    await unlock(folder);
    await remove();
  });
}

async function unlock(folder: string): Promise<void> {
  await chmod(folder, 0o700).catch(() => {});
  for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => []))
    if (entry.isDirectory()) await unlock(join(folder, entry.name));
}
