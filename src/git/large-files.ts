/** Git LFS keeps a file's content on a server, and commits a short pointer in its place. */
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import type { Remote } from '../system/places.ts';
import { withGit } from './client.ts';
import { gitEnvironment, runGit, unreadable } from './git-process.ts';
import { MAX_POINTER_BYTES } from './lfs-pointer.ts';
import { settingsIn } from './submodules.ts';
import { reachRemote } from './transport.ts';

/** What a repository's `.lfsconfig` may choose. git-lfs does not find that file in a cache. */
const COMMITTED_SETTINGS = /^lfs\.(url|fetchinclude|fetchexclude)$/;

/** By default git-lfs retries for half a minute, while a sync waits that will try again anyway. */
const OWN_SETTINGS = ['lfs.storage=lfs', 'lfs.transfer.maxretries=2'];

export function hasGitLfs(): boolean {
  return (process.env.PATH ?? '').split(delimiter).some((folder) => existsSync(join(folder, 'git-lfs')));
}

/** The files of a cached commit that are pointers, each with the place of its content in the cache. */
export async function largeFilesOf(
  { cacheDir }: Remote,
  commit: string,
  files: { path: string; size: number }[],
) {
  if ((await grep(cacheDir, commit, 'filter=lfs', '*.gitattributes')).size === 0) return [];
  const ids = await grep(cacheDir, commit, '^oid sha256:[0-9a-f]{64}');
  const pointers = files.filter(({ path, size }) => size <= MAX_POINTER_BYTES && ids.has(path));
  const paths = await withFilter(
    cacheDir,
    commit,
    pointers.map(({ path }) => path),
  );
  return paths.map((path) => {
    const id = ids.get(path)?.slice(-64) ?? '';
    return { path, object: join(cacheDir, 'lfs/objects', id.slice(0, 2), id.slice(2, 4), id) };
  });
}

/** What matches in each file of the commit, by path. */
async function grep(cacheDir: string, commit: string, pattern: string, ...globs: string[]) {
  const options = ['-E', '--text', '-o', '-z', '--no-color', '--no-line-number', '--no-column'];
  const { code, stdout, stderr } = await runGit(cacheDir, [
    'grep',
    ...options,
    pattern,
    commit,
    '--',
    ...globs,
  ]);
  if (code > 1) throw unreadable(cacheDir, stderr);
  const matches = [...stdout.toString().matchAll(/[\da-f]+:([^\0]*)\0(.*)\n/g)];
  return new Map(matches.map(([, path = '', text = '']) => [path, text]));
}

/** Those of the paths that the commit's attributes give to LFS. Git reads attributes only from an index. */
async function withFilter(cacheDir: string, commit: string, paths: string[]): Promise<string[]> {
  const index = join(cacheDir, `index-${randomUUID()}`);
  const env = { ...gitEnvironment(), GIT_DIR: cacheDir, GIT_INDEX_FILE: index };
  const input = paths.map((path) => `${path}\0`).join('');
  try {
    await withGit('/', (git) => git.raw('read-tree', commit), { env });
    const question = ['check-attr', '--cached', '-z', '--stdin', 'filter'];
    const words = (await withGit('/', (git) => git.raw(question), { env, input })).split('\0');
    return paths.filter((_, at) => words[3 * at + 2] === 'lfs');
  } finally {
    await rm(index, { force: true });
  }
}

/** Fetches into the cache, with the login that the commit itself was fetched with. */
export async function fetchLargeFiles(remote: Remote, commit: string): Promise<void> {
  const committed = [...(await settingsIn(remote.cacheDir, commit, '.lfsconfig'))]
    .filter(([name]) => COMMITTED_SETTINGS.test(name))
    .map(([name, value]) => `${name}=${value}`);
  const settings = [...committed, ...OWN_SETTINGS, `remote.origin.url=${remote.url}`];
  const command = [...settings.flatMap((each) => ['-c', each]), 'lfs', 'fetch', 'origin', commit];
  await reachRemote(remote, (git) => git.raw(command), remote.cacheDir);
}
