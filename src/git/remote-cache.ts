import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';
import type { Remote } from '../system/places.ts';
import { askGit, type GitWork, withGit } from './client.ts';
import { gitEnvironment } from './git-process.ts';
import { RemoteTimeoutError, reachRemote } from './transport.ts';

const FULL_ID = /^[\da-f]{40}$/i;
const SHORT_ID = /^[\da-f]{7,39}$/i;

/**
 * The cache is a set of commits, each under a ref named after itself once all its objects are there.
 * No ref ever moves, so reconcilers need no lock, and none can take another's older view for its own.
 */
export const keptRef = (commit: string) => `refs/kept/${commit}`;

/** Names the cache outright: git would pass over a damaged one, to any repository around it. */
const inCache = <T>({ cacheDir }: Remote, work: GitWork<T>, input?: string) =>
  askGit('/', work, { env: { ...gitEnvironment(), GIT_DIR: cacheDir }, input });

/** An annotated tag. `name` is short, and `id` is that of the tag's own object. */
export interface Tag {
  name: string;
  id: string;
}

interface Tip {
  commit: string;
  /** The annotated tag that it was read from, if any. */
  tag: Tag | null;
  /** The branch that it was read from, in full, if any. */
  branch: string | null;
  /** Known only if HEAD was asked for. */
  defaultBranch: string | null;
}

/** The commit that `remote.ref` names on the remote now, which is then in the cache. */
export async function fetchHead(remote: Remote): Promise<string> {
  return (await fetchTip(remote)).commit;
}

/** The same, with its branch. `followed` is read in place of the ref, for as long as the remote has it. */
export async function fetchTip(remote: Remote, followed?: string): Promise<Tip> {
  const { ref, url } = remote;
  const alone = (commit: string) => ({ commit, tag: null, branch: null, defaultBranch: null });
  if (FULL_ID.test(ref)) return withCommit(remote, ref.toLowerCase(), async () => alone(ref.toLowerCase()));
  const names = ref === 'HEAD' || ref.startsWith('refs/') ? [ref] : [`refs/heads/${ref}`, `refs/tags/${ref}`];
  const tip = await fetchFirst(remote, followed ? [followed, ...names] : names);
  if (tip) return tip;
  const commit = SHORT_ID.test(ref) && (await fetchShort(remote));
  if (commit) return alone(commit);
  const lack =
    ref === 'HEAD' ? 'no commit on its default branch' : `no branch, tag or commit "${oneLine(ref)}"`;
  throw new ReeveError('refused', `${oneLine(url)} has ${lack}. Push it, or check --ref.`);
}

/** Fetches the first of these full ref names that the remote has. Null only if it answered that it has none. */
export async function fetchNamed(remote: Remote, names: string[]): Promise<string | null> {
  return (await fetchFirst(remote, names))?.commit ?? null;
}

async function fetchFirst(remote: Remote, names: string[]): Promise<Tip | null> {
  const patterns = names.flatMap((name) => [name, `${name}^{}`]);
  const listing = await reachRemote(remote, (git) =>
    git.listRemote(['--symref', '--', remote.url, ...patterns]),
  );
  const lines = listing.split('\n').filter((line) => !line.startsWith('ref: '));
  const idOf = (name: string) => lines.find((line) => line.endsWith(`\t${name}`))?.split('\t')[0];
  const name = names.find(idOf);
  const listed = name && (idOf(`${name}^{}`) ?? idOf(name));
  if (!name || !listed) return null;
  const commit = await mending(remote, async () => {
    if (await holds(remote, listed)) return listed;
    // What arrives may be newer than what was listed.
    return fetchAndKeep(remote, (into) => ({ refspec: `${name}:${into}/tip`, wanted: `${into}/tip` }));
  });
  const defaultBranch = /^ref: (refs\/heads\/.+)\tHEAD$/m.exec(listing)?.[1] ?? null;
  const branch = name.startsWith('refs/heads/') ? name : name === 'HEAD' ? (defaultBranch ?? name) : null;
  const id = idOf(`${name}^{}`) && idOf(name);
  return { commit, tag: id ? { name: name.replace('refs/tags/', ''), id } : null, branch, defaultBranch };
}

/** Brings a tag's own object to the cache, which lacks it if the commit came first. */
export async function fetchTag(remote: Remote, { name, id }: Tag): Promise<void> {
  if (await commitOf(remote, id)) return;
  await fetchAndKeep(remote, (into) => ({ refspec: `refs/tags/${name}:${into}/tip`, wanted: `${into}/tip` }));
}

/** Does `work`, which reads `commit` from the cache. The remote is reached only if the cache has lost it. */
export function withCommit<T>(remote: Remote, commit: string, work: () => Promise<T>): Promise<T> {
  return mending(remote, async () => {
    if (!(await holds(remote, commit))) {
      await fetchAndKeep(remote, (into) => ({ refspec: `${commit}:${into}/tip`, wanted: commit })).catch(
        (error) => {
          if (!isWorthRetrying(error)) throw error;
          // Some servers give out only what a ref names.
          return fetchBranches(remote, commit);
        },
      );
    }
    return work();
  });
}

/** Moves a branch of the remote forward to a commit of the cache. It fails if the branch has moved elsewhere. */
export async function pushCommit(remote: Remote, commit: string, ref: string): Promise<void> {
  const options = ['--quiet', '--no-follow-tags', '--no-signed', '--recurse-submodules=no'];
  await reachRemote(
    remote,
    (git) => git.raw('push', ...options, '--', remote.url, `${commit}:${ref}`),
    remote.cacheDir,
  );
}

function fetchShort(remote: Remote): Promise<string> {
  return mending(remote, () => fetchBranches(remote, remote.ref));
}

function fetchBranches(remote: Remote, wanted: string): Promise<string> {
  return fetchAndKeep(remote, (into) => ({ refspec: `refs/heads/*:${into}/*`, wanted }));
}

/** Fetches into refs that are this call's alone. */
async function fetchAndKeep(
  remote: Remote,
  plan: (into: string) => { refspec: string; wanted: string },
): Promise<string> {
  const into = `refs/incoming/${randomUUID()}`;
  const { refspec, wanted } = plan(into);
  const options = ['--quiet', '--no-tags', '--no-write-fetch-head', '--no-recurse-submodules'];
  await reachRemote(remote, (git) => git.fetch([...options, '--', remote.url, refspec]), remote.cacheDir);
  try {
    const commit = await commitOf(remote, wanted);
    if (!commit)
      throw new ReeveError('refused', `${oneLine(remote.url)} has no commit ${wanted}. Check --ref.`);
    await inCache(remote, (git) => git.raw('update-ref', keptRef(commit), commit));
    if (await holds(remote, commit)) return commit;
    throw new ReeveError(
      'refused',
      `cannot write to ${remote.cacheDir}. Check the disk, or delete that folder.`,
    );
  } finally {
    const drops = await inCache(remote, (git) => git.raw('for-each-ref', '--format=delete %(refname)', into));
    if (drops) await inCache(remote, (git) => git.raw('update-ref', '--stdin'), `${drops}\n`);
  }
}

function commitOf(remote: Remote, name: string): Promise<string | null> {
  return inCache(remote, (git) => git.revparse(['--verify', '-q', `${name}^{commit}`]));
}

async function holds(remote: Remote, commit: string): Promise<boolean> {
  return (await commitOf(remote, keptRef(commit))) === commit;
}

/** Tries once more after a failure, on a new cache if this one is damaged. Another process may have replaced it too. */
async function mending<T>(remote: Remote, work: () => Promise<T>): Promise<T> {
  const { cacheDir } = remote;
  await ensureCache(cacheDir);
  try {
    return await work();
  } catch (error) {
    if (!isWorthRetrying(error)) throw error;
    if ((await inCache(remote, (git) => git.raw('fsck', '--no-dangling'))) === null) {
      const damaged = `${cacheDir}.${randomUUID()}`;
      await rename(cacheDir, damaged).catch(() => {});
      await rm(damaged, { recursive: true, force: true, maxRetries: 3 });
    }
    await ensureCache(cacheDir);
    return work();
  }
}

function isWorthRetrying(error: unknown): boolean {
  return error instanceof ReeveError && !(error instanceof RemoteTimeoutError);
}

async function ensureCache(cacheDir: string): Promise<void> {
  if (existsSync(cacheDir)) return;
  const draft = `${cacheDir}.${randomUUID()}`;
  await mkdir(dirname(cacheDir), { recursive: true, mode: 0o700 });
  try {
    await withGit('/', (git) => git.init(true, ['--template=', draft]));
    await rename(draft, cacheDir);
  } catch (error) {
    if (!existsSync(cacheDir)) throw error;
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}
