/**
 * Uses a path that a less trusted process named, or can change at any moment. A path is never checked and
 * then used: what it leads to is held open first, and that is what is checked and used. Only Linux can name
 * what is held. Elsewhere the path is resolved and checked, which stops a link but not one swapped in just then.
 */
import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  lstatSync,
  openSync,
  readlinkSync,
  realpathSync,
  type Stats,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { isInside, realPath } from './paths.ts';

const { O_RDONLY, O_NONBLOCK, O_NOFOLLOW, O_DIRECTORY } = constants;
/** Linux's flag for holding a file without opening it, so that no pipe blocks and no device stirs. */
const O_PATH = 0o10000000;
const HELD = '/proc/self/fd';
const CAN_HOLD = process.platform === 'linux' && existsSync(HELD);

/** Whether somebody may see what is at a path that has no link in it. */
export type Sight = (real: string) => boolean;

export const SEES_ALL: Sight = () => true;

/** `path` and what is beneath it. If it is itself a link, that is nothing. */
export function within(path: string): Sight {
  const root = join(realPath(dirname(path)), basename(path));
  return (real) => isInside(root, real);
}

/**
 * Lends `use` a path that stays with what `path` leads to now, until `use` returns. What is out of sight
 * fails as what is absent does, so the failure tells nothing about it.
 */
export function withSeen<T>(path: string, sight: Sight, use: (held: string, stats: Stats) => T): T {
  if (!CAN_HOLD) {
    const real = realpathSync.native(path);
    if (!sight(real)) throw failure('ENOENT', path);
    return use(real, lstatSync(real));
  }
  return holding(openSync(path, O_PATH), path, (held, fd) => {
    const real = readlinkSync(held);
    const stats = fstatSync(fd);
    // The name of a file that was just removed has a suffix, and so matches no rule.
    const isRenamed = stats.nlink === 0 && real.endsWith(' (deleted)');
    if (!sight(isRenamed ? real.slice(0, -' (deleted)'.length) : real)) throw failure('ENOENT', path);
    return use(held, stats);
  });
}

/** Null for whatever is absent, out of sight or out of reach. */
export function statSeen(path: string, sight: Sight): Stats | null {
  try {
    return withSeen(path, sight, (_, stats) => stats);
  } catch {
    return null;
  }
}

/** Opens a regular file to read. Anything else counts as absent. The caller closes `fd`. */
export function openSeen(path: string, sight: Sight): { fd: number; stats: Stats } {
  return withSeen(path, sight, (held, stats) => {
    if (!stats.isFile()) throw failure('ENOENT', path);
    return { fd: openSync(held, O_RDONLY | O_NONBLOCK), stats };
  });
}

/** As `withSeen`, for the folder that `names` lead to from `root`, where no link is followed. Names are bytes. */
export function withFolder<T>(root: Buffer, names: Buffer[], use: (held: Buffer) => T): T {
  const [name, ...deeper] = names;
  const enter = (held: Buffer) =>
    name ? withFolder(Buffer.concat([held, Buffer.from('/'), name]), deeper, use) : use(held);
  if (CAN_HOLD) {
    const fd = openSync(root, O_PATH | O_DIRECTORY | O_NOFOLLOW);
    return holding(fd, `${root}`, (held) => enter(Buffer.from(held)));
  }
  if (!lstatSync(root).isDirectory()) throw failure('ENOTDIR', `${root}`);
  return enter(root);
}

function holding<T>(fd: number, shownAs: string, use: (held: string, fd: number) => T): T {
  const held = `${HELD}/${fd}`;
  try {
    return use(held, fd);
  } catch (error) {
    if (error instanceof Error)
      error.message = error.message.replace(RegExp(`${held}\\b`, 'g'), () => shownAs);
    throw error;
  } finally {
    closeSync(fd);
  }
}

function failure(code: 'ENOENT' | 'ENOTDIR', path: string): Error {
  return Object.assign(new Error(`${code}: no such file or folder, '${path}'`), { code });
}
