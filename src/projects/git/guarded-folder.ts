import { randomUUID } from 'node:crypto';
import {
  closeSync,
  constants,
  fstatSync,
  linkSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmdirSync,
  rmSync,
  type Stats,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../../specs/errors.ts';
import { isAbsence } from '../../system/paths.ts';
import { withFolder } from '../../system/sight.ts';
import { bytesOf, type GitPath } from './local-git.ts';

const READ = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;

export const pathIn = (root: string | Buffer, path: GitPath) =>
  Buffer.concat([Buffer.from(root), bytesOf(`/${path}`)]);

const statOf = (path: Buffer) => lstatSync(path, { throwIfNoEntry: false });
const above = (path: GitPath) => path.slice(0, Math.max(path.lastIndexOf('/'), 0));

/** A folder in which an agent may have left anything, and may still be at work. No link in it is followed. */
export class GuardedFolder {
  readonly #root: Buffer;
  readonly #aside: string;

  /** Whatever stands in the way of a file is moved into `aside`. */
  constructor(root: string, aside: string) {
    this.#root = Buffer.from(root);
    this.#aside = aside;
  }

  stat(path: GitPath): Stats | undefined {
    return ifThere(() => this.#at(path, statOf));
  }

  /** Empty unless it is a regular file of at most `maxBytes`. */
  text(path: GitPath, maxBytes: number): string {
    return ifThere(() => this.#at(path, (file) => contentOf(file, maxBytes)))?.bytes.toString('latin1') ?? '';
  }

  /** Gives the folder `to` those files and links of `folder` that are wanted. Returns the names of its folders. */
  copyOut(folder: GitPath, to: Buffer, isWanted: (name: GitPath, stat: Stats) => boolean): GitPath[] {
    const copyAll = (held: Buffer) =>
      readdirSync(held, { encoding: 'latin1' }).filter((name) =>
        ifThere(() => {
          const [from, copy] = [pathIn(held, name), pathIn(to, name)];
          const stat = lstatSync(from);
          if (stat.isSymbolicLink() && isWanted(name, stat)) symlinkSync(readlinkSync(from, 'buffer'), copy);
          if (stat.isFile() && isWanted(name, stat)) copyFile(from, copy);
          return stat.isDirectory();
        }),
      );
    return ifThere(() => this.#in(folder, copyAll)) ?? [];
  }

  /** Moves `source` to `path` in one step. */
  place(path: GitPath, source: string | Buffer): void {
    this.makeFolder(above(path));
    this.#at(path, (target) => {
      if (statOf(target)?.isDirectory()) this.#moveAside(target);
      renameSync(source, target);
    });
  }

  makeFolder(path: GitPath): void {
    if (path === '' || this.stat(path)?.isDirectory()) return;
    this.makeFolder(above(path));
    this.#at(path, (target) => {
      if (statOf(target)) this.#moveAside(target);
      mkdirSync(target);
    });
  }

  /** Removes a file or link, and the folders that this leaves empty. */
  remove(path: GitPath): void {
    const stat = this.stat(path);
    if (!stat) return;
    if (!stat.isDirectory()) this.#at(path, rmSync);
    try {
      for (let folder = stat.isDirectory() ? path : above(path); folder !== ''; folder = above(folder))
        this.#at(folder, rmdirSync);
    } catch {
      // This folder is not empty.
    }
  }

  #in<T>(folder: GitPath, use: (held: Buffer) => T): T {
    return withFolder(this.#root, folder === '' ? [] : folder.split('/').map(bytesOf), use);
  }

  #at<T>(path: GitPath, use: (target: Buffer) => T): T {
    return this.#in(above(path), (held) => use(pathIn(held, path.slice(path.lastIndexOf('/') + 1))));
  }

  #moveAside(target: Buffer): void {
    mkdirSync(this.#aside, { recursive: true });
    renameSync(target, join(this.#aside, randomUUID()));
  }
}

/** What has become something else since it was looked at counts as gone. */
function ifThere<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch (error) {
    if (isAbsence(error) || ['ELOOP', 'EINVAL', 'ENXIO', 'EISDIR'].includes(codeOf(error) ?? ''))
      return undefined;
    throw error;
  }
}

/** A hard link costs the same for any size. One is refused by some disks, and to another user's file. */
function copyFile(from: Buffer, to: Buffer): void {
  try {
    linkSync(from, to);
    if (!lstatSync(to).isFile()) rmSync(to);
  } catch {
    const content = contentOf(from, Number.POSITIVE_INFINITY);
    if (content) writeFileSync(to, content.bytes, { mode: content.mode, flag: 'wx' });
  }
}

function contentOf(file: Buffer, maxBytes: number): { bytes: Buffer; mode: number } | undefined {
  const fd = openSync(file, READ);
  try {
    const stat = fstatSync(fd);
    return stat.isFile() && stat.size <= maxBytes
      ? { bytes: readFileSync(fd), mode: stat.mode & 0o777 }
      : undefined;
  } finally {
    closeSync(fd);
  }
}
