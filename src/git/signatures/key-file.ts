import { readFileSync, readlinkSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { codeOf, ReeveError } from '../../../specs/errors.ts';
import { oneLine } from '../../../specs/printable.ts';
import { isAbsence, isInside, isLink, realPath } from '../../system/paths.ts';
import type { Remote } from '../../system/places.ts';
import { topFolder } from '../top-folder.ts';

const MAX_KEY_FILE_BYTES = 8 * 1024 * 1024;

export interface Guarded {
  repoDir: string;
  stateDir?: string | undefined;
  remote?: Remote | undefined;
}

export function badKeyFile(file: string, fault: string, remedy: string): ReeveError {
  return new ReeveError('refused', `the trusted keys file ${oneLine(file)} ${fault}. ${remedy}`);
}

/** Refuses a file that is not there, or that a commit could change. */
export function readKeyFile(file: string, guarded: Guarded): Buffer {
  const bytes = read(file);
  if (!foldersOf(guarded).some((folder) => leadsThrough(realPath(folder), file))) return bytes;
  const fault = 'is inside the repository, or reached by a link there, so a commit could add its own key';
  throw badKeyFile(file, fault, 'Keep it elsewhere, and name it with --trusted-keys');
}

function read(file: string): Buffer {
  const remedy = 'Put the public keys there, or name another file with --trusted-keys';
  try {
    const found = statSync(file);
    if (!found.isFile()) throw badKeyFile(file, 'is not a plain file', remedy);
    if (found.size > MAX_KEY_FILE_BYTES) throw badKeyFile(file, 'is larger than 8 MiB', remedy);
    return readFileSync(file);
  } catch (error) {
    if (error instanceof ReeveError) throw error;
    if (isAbsence(error)) throw badKeyFile(file, 'is missing', remedy);
    throw badKeyFile(file, `cannot be read (${codeOf(error)})`, 'Let the user who reconciles read it');
  }
}

/** Where the files of a commit can land. */
function foldersOf({ repoDir, stateDir, remote }: Guarded): string[] {
  if (!remote) return [topFolder(realPath(repoDir)) ?? repoDir];
  const origin = remote.url.startsWith('file:///')
    ? [fileURLToPath(remote.url).replace(/\/\.git\/?$/, '')]
    : [];
  return [...origin, ...(stateDir ? [join(stateDir, 'checkouts')] : [])];
}

/** Whether any step on the way to `path` is in `folder`. The path has been opened, so its links do not loop. */
function leadsThrough(folder: string, path: string): boolean {
  const above = dirname(path);
  if (above === path) return false;
  const step = join(realPath(above), basename(path));
  if (isInside(folder, step) || leadsThrough(folder, above)) return true;
  return isLink(step) && leadsThrough(folder, resolve(dirname(step), readlinkSync(step)));
}
