import { join } from 'node:path';
import type { Past, Source } from '../../reconciler/ports.ts';
import { hasErrors } from '../../specs/diagnostic.ts';
import { ReeveError } from '../../specs/errors.ts';
import type { LoadedSpecs } from '../../specs/load.ts';
import { oneLine } from '../../specs/printable.ts';
import type { SpecTree } from '../../specs/spec-file.ts';
import type { Remote } from '../system/places.ts';
import type { DiskTree } from './disk-tree.ts';
import { LastValid } from './last-valid.ts';
import { checkRefName } from './remote-address.ts';
import type { Tag } from './remote-cache.ts';
import {
  checkedOut,
  explainMissingCommit,
  findRepository,
  lagsBehind,
  type Repository,
  stillNames,
} from './repository.ts';
import type { Guard } from './signatures/guard.ts';
import type { StopWatching } from './watch.ts';

const ON_DISK = 'worktree:';

const followed = () => import('./followed.ts');
const signatures = () => import('./signatures/guard.ts');

export interface SourceOptions {
  /** Absolute. It may be a subfolder of the git repository. */
  repoDir: string;
  /** Relative to `repoDir`. */
  specsPath: string;
  /** Left out, it is the branch that the store follows. */
  ref: string | undefined;
  /** A branch for the store to follow from now on. */
  followBranch?: string | undefined;
  worktree: boolean;
  /** Where parsed files are cached, if it exists. Without it nothing is written. */
  stateDir?: string;
  /** Keeps and trusts no cache, since a checkout under review may bring a state folder of its own. */
  uncached?: boolean;
  /** Takes the place of the loader and its cache. */
  loader?: (tree: SpecTree, revision: string) => Promise<LoadedSpecs>;
  /** Read this remote in place of `repoDir`. */
  remote?: Remote;
  /** The file of keys that may sign a revision, or null for none. Left out, it is the one that the store remembers. */
  trustedKeys?: string | null | undefined;
}

export interface GitSource extends Source {
  verify: NonNullable<Source['verify']>;
  /** Spec files whose edits are ignored until committed. None when the files on disk are the source. */
  uncommitted(): Promise<string[]>;
  /** Says, after `head()`, that the followed branch is not the one that a person would expect. */
  otherBranch(): Promise<string | null>;
  /** Calls `onChange` soon after `head()` may have moved. Events can be lost, so poll as well. */
  watch(onChange: () => void): Promise<StopWatching>;
}

/** Null for a revision of the files on disk. */
export function commitOf(revision: string): string | null {
  return revision.startsWith(ON_DISK) ? null : revision;
}

/** A revision is a commit id or, for files on disk, `worktree:` and a fingerprint of their content. */
export function openSource(options: SourceOptions): GitSource {
  const { repoDir, specsPath, worktree, stateDir, followBranch } = options;
  /** What `head()` last read, and the branch that the store is then to follow. */
  let ref = options.ref ?? 'HEAD';
  let branch: string | null = null;
  const id = join(repoDir, specsPath);
  const cacheDir = options.uncached ? undefined : stateDir;
  const lastValid = cacheDir === undefined ? null : new LastValid(cacheDir, id);
  const remote = options.remote && { ...options.remote, ref };
  /** What `head()` last saw on disk, so that `load()` reads those very bytes. */
  let seen: DiskTree | undefined;
  /** Where `head()` last found the repository, which spares `uncommitted()` from asking again. */
  let located: Repository | null = null;

  const repository = async () => (worktree ? null : findRepository(repoDir, ref));

  async function scan(): Promise<DiskTree> {
    const { diskTree } = await import('./disk-tree.ts');
    return diskTree(repoDir, [specsPath], stateDir, worktree);
  }

  /** Null if the files on disk are the source. */
  async function findCommit(past?: Past): Promise<string | null> {
    branch = followBranch
      ? await (await followed()).branchNamed(repoDir, followBranch)
      : (past?.branch ?? null);
    ref = options.ref ?? branch ?? 'HEAD';
    if (past?.applied && branch && stillNames(repoDir, ref, past.applied)) return past.applied;
    located = await repository();
    if (located && past && !branch) {
      branch = await (await followed()).firstBranch(repoDir, ref, past);
      if (branch && options.ref === undefined) return findCommit({ ...past, branch });
    }
    if (located?.commit) return located.commit;
    if (ref !== 'HEAD' && options.ref === undefined) {
      // A branch has no ref until its first commit.
      if (located && !past?.applied) throw await explainMissingCommit(repoDir, 'HEAD');
      throw (await followed()).branchIsGone(repoDir, ref);
    }
    if (located) throw await explainMissingCommit(repoDir, ref);
    if (ref === 'HEAD') return null;
    const cause = `${oneLine(repoDir)} is not in git, so it has no "${oneLine(ref)}"`;
    throw new ReeveError('refused', `${cause}. Check --repo, or leave out --ref.`);
  }

  async function treeOf(revision: string): Promise<SpecTree | null> {
    if (remote) return (await import('./remote-tree.ts')).remoteTree(remote, specsPath, revision);
    if (!revision.startsWith(ON_DISK)) {
      const { commitTree } = await import('./commit-tree.ts');
      return commitTree(repoDir, specsPath, revision);
    }
    const tree = seen && ON_DISK + seen.fingerprint === revision ? seen : await scan();
    if (ON_DISK + tree.fingerprint === revision) return tree;
    throw new ReeveError('refused', 'the spec files changed while they were being read. Try again.');
  }

  const local = {
    id,

    async head(past) {
      const commit = worktree ? null : await findCommit(past);
      if (commit) return commit;
      seen = await scan();
      return ON_DISK + seen.fingerprint;
    },

    branch: () => branch,

    verify: verifier(options, async () =>
      options.ref ? (await signatures()).localTag(repoDir, options.ref) : null,
    ),

    async otherBranch() {
      if (options.ref !== undefined || ref === 'HEAD') return null;
      const shown = await checkedOut(repoDir);
      return shown === ref ? null : (await followed()).describeOtherCheckout(ref, shown);
    },

    async load(revision) {
      const [tree, { loadCached }] = await Promise.all([treeOf(revision), import('./parse-cache.ts')]);
      if (tree) {
        const loaded = await (options.loader?.(tree, revision) ?? loadCached(tree, cacheDir));
        if (!hasErrors(loaded.diagnostics)) lastValid?.note(revision, loaded.resources);
        return loaded;
      }
      const cause = `no folder ${oneLine(specsPath)} in commit ${revision.slice(0, 7)}`;
      const remedy = 'Commit it, name another with --path, or read the files on disk with --worktree.';
      return { resources: [], diagnostics: [], missingFolder: `${cause}. ${remedy}` };
    },

    async loadEdits(from, to, earlier) {
      if (!lastValid) return null;
      const { editedTree } = await import('./edited-tree.ts');
      return lastValid.loadEdits(from, to, earlier, () => editedTree(repoDir, specsPath, from, to));
    },

    async isBehind(revision) {
      const head = revision.startsWith(ON_DISK) ? null : (await repository())?.commit;
      return head ? lagsBehind(repoDir, head, revision) : false;
    },

    async uncommitted() {
      const isOnDisk = ref === 'HEAD' || (options.ref === undefined && (await checkedOut(repoDir)) === ref);
      const found = isOnDisk ? (located ?? (await repository())) : null;
      if (!found?.hasFiles) return [];
      const { uncommittedSpecs } = await import('./uncommitted.ts');
      return uncommittedSpecs(repoDir, found.prefix, specsPath);
    },

    async watch(onChange) {
      const { watchFiles, watchRefs } = await import('./watch.ts');
      try {
        return await ((await repository()) ? watchRefs(repoDir, onChange) : watchFiles(options, onChange));
      } catch (error) {
        if (!(error instanceof ReeveError)) throw error;
        // `head()` reports the same cause, and polling notices the repair.
        return async () => {};
      }
    },
  } satisfies GitSource;
  return remote ? remoteSource(remote, options, local) : local;
}

function verifier(options: SourceOptions, findTag: () => Promise<Tag | null>): GitSource['verify'] {
  let guard: Guard | undefined;
  return async (revision, trust) => {
    const file = options.trustedKeys === undefined ? trust?.trustedKeys : options.trustedKeys;
    if (!file) return null;
    guard ??= new (await signatures()).Guard(options);
    return guard.verify(file, { revision, commit: commitOf(revision), findTag }, trust?.signature ?? null);
  };
}

/** `cached` reads the commits that have been fetched. */
function remoteSource(remote: Remote, options: SourceOptions, cached: GitSource): GitSource {
  const { followBranch, specsPath } = options;
  checkRefName('the ref', followBranch ?? remote.ref);
  const asked = followBranch?.replace(/^(refs\/heads\/|(?!HEAD$))/, 'refs/heads/');
  let branch: string | null = null;
  let otherDefault: string | null = null;
  let tag: Tag | null = null;
  return {
    id: `${remote.url}#${specsPath}`,
    // Asks the remote every time: a remembered answer could be older than the store.
    async head(past) {
      const { fetchTip } = await import('./remote-cache.ts');
      const kept = past?.branch ?? null;
      const follows =
        !asked && options.ref === undefined && kept?.startsWith('refs/heads/') ? kept : undefined;
      const tip = await fetchTip({ ...remote, ref: asked ?? remote.ref }, follows);
      // Where the followed branch is gone, as after a rename, the default one takes its place.
      branch = asked ?? (follows || !kept ? tip.branch : kept);
      otherDefault = follows && tip.defaultBranch !== branch ? tip.defaultBranch : null;
      ({ tag } = tip);
      return tip.commit;
    },
    verify: verifier(options, async () => tag),
    branch: () => branch,
    otherBranch: async () =>
      branch && otherDefault && (await followed()).describeOtherDefault(branch, otherDefault),
    load: cached.load,
    loadEdits: async (...edits) =>
      (await cached.loadEdits?.(...edits).catch((error) => {
        // The cache has lost something, and `load` mends it.
        if (error instanceof ReeveError) return null;
        throw error;
      })) ?? null,
    uncommitted: async () => [],
    watch: async () => async () => {},
  };
}
