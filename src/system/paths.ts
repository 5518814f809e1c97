import { lstatSync, realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { codeOf, ReeveError } from '../../specs/errors.ts';

/**
 * Reads a leading `~` as a shell would have. Where `base` really has that path under a folder named `~`,
 * it is left alone: a store or a workspace may be there, and another folder would start its work again.
 */
export function expandHome(path: string, base = '.'): string {
  if (path !== '~' && !path.startsWith('~/')) return path;
  const rest = path.slice(2);
  return rest !== '' && isThere(resolve(base, path)) ? path : join(homedir(), rest);
}

/** The absolute form of a path that a person wrote, in a flag, a variable or a spec. */
export function resolvePath(base: string, path: string): string {
  return resolve(base, expandHome(path, base));
}

export function isAbsence(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR'].includes(codeOf(error) ?? '');
}

/** Unlike `existsSync`, it does not call absent what it was not allowed to look for. */
export function isThere(path: string): boolean {
  try {
    return statSync(path) !== undefined;
  } catch (error) {
    if (isAbsence(error)) return false;
    throw unreadablePath(path, error);
  }
}

export function unreadablePath(path: string, cause: unknown): ReeveError {
  const remedy = 'Run this as the user who reconciles, or check the permissions of the folders above it';
  return new ReeveError('unavailable', `cannot read ${path} (${codeOf(cause)}). ${remedy}.`, { cause });
}

export function isLink(path: string): boolean {
  try {
    return lstatSync(path).isSymbolicLink();
  } catch {
    return false;
  }
}

/** With links resolved, as far as the path exists. */
export function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return dirname(path) === path ? path : join(realPath(dirname(path)), basename(path));
  }
}

export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== '..' && !isAbsolute(way);
}
