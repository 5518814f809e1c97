import { ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';
import type { SpecTree } from '../../specs/spec-file.ts';
import type { Remote } from '../system/places.ts';
import { commitTree } from './commit-tree.ts';
import { fetchHead, withCommit } from './remote-cache.ts';

/** The spec files of a remote's commit, or null if it has no specs folder. A damaged cache is made anew. */
export async function remoteTree(
  remote: Remote,
  specsPath: string,
  commit: string,
): Promise<SpecTree | null> {
  const tree = await withCommit(remote, commit, () => commitTree(remote.cacheDir, specsPath, commit));
  return tree && { ...tree, read: (files) => withCommit(remote, commit, () => tree.read(files)) };
}

/** The spec files that the remote's ref names now. */
export async function fetchTree(remote: Remote, specsPath: string): Promise<SpecTree> {
  const tree = await remoteTree(remote, specsPath, await fetchHead(remote));
  if (tree) return tree;
  throw new ReeveError(
    'refused',
    `${oneLine(remote.url)} has no folder ${oneLine(specsPath)}. Check --path.`,
  );
}
