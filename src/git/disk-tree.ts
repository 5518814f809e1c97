import { hash } from 'node:crypto';
import { type Dirent, readdirSync, readFileSync, realpathSync, type Stats, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { codeOf, messageOf, ReeveError } from '../../specs/errors.ts';
import { MAX_FILE_BYTES } from '../../specs/limits.ts';
import { oneLine } from '../../specs/printable.ts';
import { isForReeve, isSpecFile, type SpecFile, type SpecTree } from '../../specs/spec-file.ts';
import { refuseUnfollowed, type Unfollowed } from './refusals.ts';
import { straysIn } from './strays.ts';

const MAX_SCANS = 3;

export interface DiskTree extends SpecTree {
  /** Changes exactly when a spec file's name or content does. */
  fingerprint: string;
}

/** Never specs: git's folder, the default state folder, and the dangling link that Emacs makes as a lock. */
export function isSkipped(path: string, stateDir?: string): boolean {
  const name = basename(path);
  return name === '.git' || name === '.reeve' || name.startsWith('.#') || path === stateDir;
}

/**
 * A snapshot of the spec files at `paths`, which are files or folders. A file is shown relative to
 * `baseDir` if it is inside. A file that is named outright is read whatever its extension.
 * Git's strays are left out, as a commit will leave them out, unless the `worktree` is itself the source.
 */
export function diskTree(baseDir: string, paths: string[], stateDir?: string, worktree = false): DiskTree {
  for (let scans = 1; ; scans++) {
    try {
      return snapshot(findFiles(baseDir, paths, stateDir, worktree));
    } catch (error) {
      if (error instanceof ReeveError || codeOf(error) === undefined) throw error;
      // Editors and git save by renaming, so a listed file may be gone for a moment.
      if (codeOf(error) === 'ENOENT' && scans < MAX_SCANS) continue;
      const message = `cannot read the specs: ${oneLine(messageOf(error))}. Check that path and its permissions.`;
      throw new ReeveError('refused', message, { cause: error });
    }
  }
}

/** The place on disk of each spec file, by the path shown. */
function findFiles(baseDir: string, paths: string[], stateDir: string | undefined, worktree: boolean) {
  const found = new Map<string, string>();
  const unfollowed: Unfollowed[] = [];

  function visitFolder(root: string, rootPath: string): void {
    const strays = straysIn(root);
    let isEmpty = true;

    /** What is hidden or a stray lies aside, and is another tool's unless it shows itself to be a spec. */
    function walk(folder: string, inAside: boolean, withStrays: boolean): void {
      for (const entry of readdirSync(join(root, folder), { withFileTypes: true })) {
        const inner = join(folder, entry.name);
        const [place, path] = [join(root, inner), join(rootPath, inner)];
        if (isSkipped(place, stateDir) || (strays.has(inner) && !withStrays)) continue;
        const isAside = inAside || strays.has(inner) || entry.name.startsWith('.');
        if (entry.isDirectory()) walk(inner, isAside, withStrays);
        else if (isAside ? holdsSpecs(place, entry) : isSpecFile(path) || entry.isSymbolicLink()) {
          isEmpty = false;
          visitFile(place, path, entry);
        }
      }
    }

    walk('', false, worktree);
    // Specs that are all ignored, as generated ones may be, are still the ones that were asked for.
    if (isEmpty && !worktree) walk('', false, true);
  }

  function visitFile(place: string, path: string, entry: Dirent | Stats): void {
    if (entry.isFile()) found.set(path, place);
    else unfollowed.push({ path, what: entry.isSymbolicLink() ? 'a symbolic link' : 'not a regular file' });
  }

  for (const place of paths.map((path) => resolve(baseDir, path))) {
    const entry = statSync(place, { throwIfNoEntry: false });
    if (!entry) {
      const remedy = 'Check the path, or make a specs folder with `reeve init`.';
      throw new ReeveError('refused', `there is no file or folder ${oneLine(place)}. ${remedy}`);
    }
    const inside = relative(baseDir, place);
    const isOutside = /^\.\.(\/|$)/.test(inside) || isAbsolute(inside);
    const [trusted, path] = isOutside ? [dirname(place), place] : [baseDir, inside];
    // A link that is named, or is on the way to what is, can lead out of the repository like any other.
    if (realpathSync(place) !== join(realpathSync(trusted), relative(trusted, place)))
      unfollowed.push({ path, what: 'a symbolic link' });
    else if (entry.isDirectory()) visitFolder(place, path);
    else visitFile(place, path, entry);
  }
  refuseUnfollowed(unfollowed);
  return found;
}

function holdsSpecs(place: string, entry: Dirent): boolean {
  const isReadable = entry.isFile() && isSpecFile(place) && statSync(place).size <= MAX_FILE_BYTES;
  return isReadable && isForReeve(readFileSync(place));
}

function snapshot(places: Map<string, string>): DiskTree {
  const contents = new Map<string, Uint8Array>();
  const sorted = [...places].sort(([a], [b]) => (a < b ? -1 : 1));
  const files = sorted.map(([path, place]): SpecFile => {
    const { size, mtimeMs } = statSync(place);
    // The loader refuses a file past the limit by its size alone.
    const bytes = size > MAX_FILE_BYTES ? null : readFileSync(place);
    const id = bytes ? blobId(bytes) : `unread-${size}-${mtimeMs}`;
    if (bytes) contents.set(path, bytes);
    return { path, id, size: bytes?.length ?? size };
  });

  function contentOf({ path }: SpecFile): Uint8Array {
    const bytes = contents.get(path);
    if (!bytes) throw new ReeveError('refused', `${oneLine(path)} is too large to read. Split it.`);
    return bytes;
  }

  return {
    files,
    read: async (wanted) => wanted.map(contentOf),
    fingerprint: hash('sha256', files.map(({ path, id }) => `${path}\0${id}\0`).join('')).slice(0, 16),
  };
}

/** The id that git would give, so that a file parsed on disk is not parsed again once committed. */
function blobId(bytes: Uint8Array): string {
  return hash('sha1', Buffer.concat([Buffer.from(`blob ${bytes.length}\0`), bytes]));
}
