/** A revision with its hash abbreviated as git does. A prefix, as that of files on disk, is kept. */
export function shortRevision(revision: string): string {
  return revision.replace(/[0-9a-f]{13,}$/, (id) => id.slice(0, 7));
}

/** A branch's full name as people write it: `main`, or `origin/main`. */
export function shortBranch(branch: string): string {
  return branch.replace(/^refs\/(heads|remotes)\//, '');
}
