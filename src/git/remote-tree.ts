import { ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';
import { reviewSpecs } from '../../specs/review.ts';
import type { SpecTree } from '../../specs/spec-file.ts';
import type { Remote } from '../system/places.ts';
import { commitTree } from './commit-tree.ts';
import { absentFrom } from './named-files.ts';
import { fetchHead, withCommit } from './remote-cache.ts';
import type { Reviewed } from './review.ts';

/** The spec files of a remote's commit, or null if it has no specs folder. A damaged cache is made anew. */
export async function remoteTree(
  remote: Remote,
  specsPath: string,
  commit: string,
): Promise<SpecTree | null> {
  const tree = await withCommit(remote, commit, () => commitTree(remote.cacheDir, specsPath, commit));
  return tree && { ...tree, read: (files) => withCommit(remote, commit, () => tree.read(files)) };
}

/** Checks the spec files that the remote's ref names now. */
export async function reviewRemote(remote: Remote, specsPath: string): Promise<Reviewed> {
  const commit = await fetchHead(remote);
  const tree = await remoteTree(remote, specsPath, commit);
  if (tree) {
    const loaded = await reviewSpecs(tree, (paths) => absentFrom(remote.cacheDir, commit, paths));
    return { ...loaded, fileCount: tree.files.length };
  }
  throw new ReeveError(
    'refused',
    `${oneLine(remote.url)} has no folder ${oneLine(specsPath)}. Check --path.`,
  );
}
