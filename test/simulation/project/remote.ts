import type { Feedback } from '../../../reconciler/delivery/project-site.ts';
import type { PullRequest } from '../../../state/tables/job-deliveries.ts';

/** Files are modelled as the set of edits that went into them. */
export interface Tree {
  edits: Set<string>;
  /** The commits that it descends from. A commit is among its own. */
  history: Set<string>;
}

export interface Commit extends Tree {
  sha: string;
}

export interface Pull extends PullRequest {
  jobId: string;
  branch: string;
  feedback: Feedback[];
  /** The round of each of Reeve's comments. */
  answers: number[];
}

export const union = (...trees: Tree[]): Tree => ({
  edits: new Set(trees.flatMap(({ edits }) => [...edits])),
  history: new Set(trees.flatMap(({ history }) => [...history])),
});

export const contains = (tree: Tree, part: Tree) => [...part.edits].every((edit) => tree.edits.has(edit));

/** A git remote and its forge as they really are, with what people can do to them. Nothing here deduplicates. */
export class Remote {
  readonly commits = new Map<string, Commit>();
  readonly branches = new Map<string, Commit>();
  readonly pulls: Pull[] = [];
  /** The edits to base that conflict with a branch, by branch. */
  readonly clashes = new Map<string, string>();
  /** The job that last pushed to each branch, and the jobs whose work has been merged or whose branch was deleted. */
  readonly pushers = new Map<string, string>();
  readonly merged = new Set<string>();
  readonly deleted = new Set<string>();
  base = this.commit({ edits: new Set(), history: new Set() });

  commit(onto: Tree, ...edits: string[]): Commit {
    const sha = `c${this.commits.size}`;
    const commit = { sha, ...union(onto, { edits: new Set(edits), history: new Set([sha]) }) };
    this.commits.set(sha, commit);
    return commit;
  }

  openPulls(branch: string): Pull[] {
    return this.pulls.filter((pull) => pull.branch === branch && pull.state === 'open');
  }

  conflicts(branch: string): boolean {
    const [clash, tip] = [this.clashes.get(branch), this.branches.get(branch)];
    return clash !== undefined && tip !== undefined && !tip.edits.has(clash);
  }

  /** A squash takes the edits and leaves the commits. */
  merge(branch: string, tip: Commit, isSquash: boolean): void {
    this.base = this.commit(union(this.base, isSquash ? { ...tip, history: new Set() } : tip));
    for (const pull of this.openPulls(branch)) {
      pull.state = 'merged';
      this.merged.add(pull.jobId);
    }
  }

  delete(branch: string): void {
    this.branches.delete(branch);
    this.deleted.add(String(this.pushers.get(branch)));
    for (const pull of this.openPulls(branch)) pull.state = 'closed';
  }
}
