import { readFileSync, statSync } from 'node:fs';
import { isAbsolute, join, normalize } from 'node:path';
import { readGit, runGit } from './git-process.ts';

/** A file beside the specs, such as a script that they name. */
export interface NamedFile {
  /** Its blob, or where a link leads out of the repository. Null on disk. */
  id: string | null;
  size: number;
  read(): Promise<Uint8Array>;
}

/** One answer of `cat-file --batch-check --follow-symlinks`. Those about links take two lines. */
const ANSWER = /^(?:([\da-f]{40,}) (\w+) (\d+)|(symlink|dangling|loop|notdir) \d+\n(.*)|.*)\n/gm;

const isInRepository = (path: string) =>
  !isAbsolute(path) && !/^(~|\.\.)(\/|$)|\p{Cc}/u.test(normalize(path));

/** The files at `paths`, from `dir`, in a commit or else on disk. Null if git no longer has the commit. */
export async function filesAt(
  dir: string,
  commit: string | null,
  paths: string[],
): Promise<Map<string, NamedFile> | null> {
  if (commit === null) return onDisk(dir, paths.filter(isInRepository));
  const prefix = (await readGit(dir, ['rev-parse', '--show-prefix'])).toString().slice(0, -1);
  const asked = paths.filter((path) => !isAbsolute(path) && isInRepository(prefix + path));
  const names = [commit, ...asked.map((path) => `${commit}:${normalize(prefix + path)}`)];
  const said = await readGit(
    dir,
    ['cat-file', '--batch-check', '--follow-symlinks'],
    `${names.join('\n')}\n`,
  );
  const [ofCommit, ...answers] = said.toString().matchAll(ANSWER);
  if (ofCommit?.[2] !== 'commit') return null;
  const files = new Map<string, NamedFile>();
  for (const [position, path] of asked.entries()) {
    const [, id = '', type, size, link, target = ''] = answers[position] ?? [];
    if (type === 'blob')
      files.set(path, { id, size: Number(size), read: () => readGit(dir, ['cat-file', 'blob', id]) });
    else if (link === 'symlink')
      files.set(path, { id: target, size: 0, read: async () => Buffer.from(`a link to ${target}\n`) });
  }
  return files;
}

function onDisk(dir: string, paths: string[]): Map<string, NamedFile> {
  const files = new Map<string, NamedFile>();
  for (const path of paths) {
    const place = join(dir, path);
    try {
      const stats = statSync(place);
      if (stats.isFile())
        files.set(path, { id: null, size: stats.size, read: async () => readFileSync(place) });
    } catch {
      // Most words of a command are no file, and some are too long to be one.
    }
  }
  return files;
}

/** Of `paths`, those at which the repository surely has no file, in a commit or else on disk. */
export async function absentFrom(dir: string, commit: string | null, paths: string[]): Promise<string[]> {
  const found = await filesAt(dir, commit, paths);
  const missing = paths.filter((path) => isInRepository(path) && found?.has(path) === false);
  const hidden = await outOfSight(dir, commit, missing);
  return missing.filter((path) => !hidden.has(path));
}

/** Those that git says nothing of: what it ignores, or leaves to a submodule, or has not checked out. */
export async function outOfSight(dir: string, commit: string | null, paths: string[]): Promise<Set<string>> {
  if (paths.length === 0) return new Set();
  const listing = await ask(
    dir,
    commit ? ['ls-tree', '-r', '-z', commit] : ['ls-files', '-t', '--stage', '-z'],
  );
  const closed = listing.filter((entry) => /^(S |(\w )?160000 )/.test(entry)).map(pathIn);
  const isClosed = (path: string) => closed.some((each) => `${normalize(path)}/`.startsWith(`${each}/`));
  // Git refuses the whole question if one path lies in a submodule.
  const open = paths.filter((path) => !isClosed(path) && isInRepository(path));
  const ignored = await ask(dir, ['check-ignore', '--stdin', '-z'], open.join('\0'));
  return new Set([...paths.filter((path) => !open.includes(path)), ...ignored]);
}

/** The submodules at or under a folder, by the index: a checkout may have left them empty. */
export async function submodulesIn(dir: string, folder: string): Promise<string[]> {
  const listing = await ask(dir, ['ls-files', '--stage', '-z', '--', `:(literal)${folder}`]);
  return listing.filter((entry) => entry.startsWith('160000 ')).map(pathIn);
}

const pathIn = (entry: string) => entry.slice(entry.indexOf('\t') + 1);

/** Nothing where there is no repository, or no git, as in some CI containers. */
async function ask(dir: string, args: string[], input?: string): Promise<string[]> {
  const result = await runGit(dir, args, input).catch(() => null);
  return result?.code === 0 ? result.stdout.toString().split('\0').slice(0, -1) : [];
}
