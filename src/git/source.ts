import { join } from 'node:path';
import type { Source } from '../../reconciler/ports.ts';
import { hasErrors } from '../../specs/diagnostic.ts';
import { ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';
import type { SpecTree } from '../../specs/spec-file.ts';
import type { Remote } from '../system/places.ts';
import type { DiskTree } from './disk-tree.ts';
import { LastValid } from './last-valid.ts';
import { checkRefName } from './remote-address.ts';
import {
  explainMissingCommit,
  findRepository,
  headStillNames,
  lagsBehind,
  type Repository,
} from './repository.ts';
import type { StopWatching } from './watch.ts';

const ON_DISK = 'worktree:';

export interface SourceOptions {
  /** Absolute. It may be a subfolder of the git repository. */
  repoDir: string;
  /** Relative to `repoDir`. */
  specsPath: string;
  ref: string | undefined;
  worktree: boolean;
  /** Where parsed files are cached, if it exists. Without it nothing is written. */
  stateDir?: string;
  /** Keeps and trusts no cache, since a checkout under review may bring a state folder of its own. */
  uncached?: boolean;
  /** The revision last applied. While HEAD plainly still names it, git need not be asked. */
  applied?: string | null;
  /** Read this remote in place of `repoDir`. */
  remote?: Remote;
}

export interface GitSource extends Source {
  /** Spec files whose edits are ignored until committed. None when the files on disk are the source. */
  uncommitted(): Promise<string[]>;
  /** Calls `onChange` soon after `head()` may have moved. Events can be lost, so poll as well. */
  watch(onChange: () => void): Promise<StopWatching>;
}

/** A revision is a commit id or, for files on disk, `worktree:` and a fingerprint of their content. */
export function openSource(options: SourceOptions): GitSource {
  const { repoDir, specsPath, ref = 'HEAD', worktree, stateDir, applied } = options;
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
    return diskTree(repoDir, [specsPath], stateDir);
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

    async head() {
      if (applied && !worktree && ref === 'HEAD' && headStillNames(repoDir, applied)) return applied;
      const found = await repository();
      located = found;
      if (found?.commit) return found.commit;
      if (found) throw await explainMissingCommit(repoDir, ref);
      if (ref !== 'HEAD') {
        const cause = `${oneLine(repoDir)} is not in git, so it has no "${oneLine(ref)}"`;
        throw new ReeveError('refused', `${cause}. Check --repo, or leave out --ref.`);
      }
      seen = await scan();
      return ON_DISK + seen.fingerprint;
    },

    async load(revision) {
      const [tree, { loadCached }] = await Promise.all([treeOf(revision), import('./parse-cache.ts')]);
      if (tree) {
        const loaded = await loadCached(tree, cacheDir);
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
      const found = ref === 'HEAD' ? (located ?? (await repository())) : null;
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
  if (!remote) return local;

  checkRefName('the ref', ref);
  return {
    id: `${remote.url}#${specsPath}`,
    // Asks the remote every time: a remembered answer could be older than the store.
    head: async () => (await import('./remote-cache.ts')).fetchHead(remote),
    load: local.load,
    loadEdits: (...edits) =>
      local.loadEdits(...edits).catch((error) => {
        // The cache has lost something, and `load` mends it.
        if (error instanceof ReeveError) return null;
        throw error;
      }),
    uncommitted: async () => [],
    watch: async () => async () => {},
  };
}
