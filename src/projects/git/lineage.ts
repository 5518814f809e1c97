import type { GitPath, LocalGit, Merge } from './local-git.ts';

/** What Reeve knows of a clone's files. It is kept outside the clone, whose `.git` is the agent's and is never read. */
export interface Lineage {
  branch: string;
  /** The last commit of the branch that the files build on: where they began, what was pushed, or a person's. */
  tip: string;
  /** Commits of base that were brought in since. */
  merged: string[];
  /** Where the work left base. */
  fork: string;
  /** The files as Reeve last wrote or delivered them, which says what is tracked. */
  tree: string;
  /** Set while the files are on their way from this tree to `tree`. */
  leaving: string | null;
  /** Where conflicts were left since the last push. */
  conflicts: GitPath[];
  /** Commits on `tip` that were handed out, of which one may have been pushed. */
  offers: Offer[];
  /** The sources as they were when the clone's HEAD was last set. */
  shown: string[];
}

interface Offer {
  sha: string;
  tree: string;
  /** Those of base that it has. */
  merged: string[];
}

export const sourcesOf = ({ tip, merged }: Lineage) => [tip, ...merged];

/** The parents of the next commit: the sources that no other contains, the branch's first. */
export async function parentsOf(git: LocalGit, lineage: Lineage): Promise<string[]> {
  const sources = [...new Set(sourcesOf(lineage))];
  if (sources.length === 1) return sources;
  const independent = await git.run(['merge-base', '--independent', ...sources]);
  return sources.filter((sha) => independent.includes(sha));
}

/** What the files would be had the agent done nothing. All that differs from it is the agent's change. */
export async function untouched(git: LocalGit, parents: string[]): Promise<Merge & { commit: string }> {
  let [commit = '', ...others] = parents;
  const conflicts: GitPath[] = [];
  for (const other of others) {
    const merge = await git.merge(commit, other);
    conflicts.push(...merge.conflicts);
    commit = await git.commit(merge.tree, [commit, other]);
  }
  return { commit, tree: await git.treeOf(commit), conflicts };
}

/** The lineage once `offer` is known to be on the remote. */
export function afterPush(lineage: Lineage, offer: Offer): Lineage {
  const merged = lineage.merged.filter((sha) => !offer.merged.includes(sha));
  const settled = merged.length === 0 && !lineage.leaving ? { tree: offer.tree, conflicts: [] } : {};
  return { ...lineage, tip: offer.sha, merged, offers: [], ...settled };
}

/** The lineage once the branch's tip is `sha`, which need not descend from the one before. */
export async function afterNewTip(git: LocalGit, lineage: Lineage, sha: string): Promise<Lineage> {
  const merged: string[] = [];
  for (const commit of lineage.merged) {
    // The files have lost what the new tip dropped. To claim a commit that has it would undo it in base.
    const shared = await git.mergeBase(commit, lineage.tip);
    if (shared && (await git.isAncestor(shared, sha))) merged.push(commit);
  }
  return { ...lineage, tip: sha, merged, offers: [] };
}
