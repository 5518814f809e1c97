import { MAX_FILE_BYTES } from '../../specs/limits.ts';
import { isHiddenIn, isSpecFile, type SpecTree } from '../../specs/spec-file.ts';
import { runGit } from './git-process.ts';

/** More than this are better served by a listing and the cache of parsed files. */
const MAX_EDITED_FILES = 50;

const CHANGE = /:\d+ (\d+) [\da-f]+ ([\da-f]+) (\w)\0([^\0]*)\0/g;

/**
 * The spec files that were added or changed from one commit to another. Null where the whole tree must
 * be read: for a removal, a link, a hidden file, many files, or anything that git cannot answer.
 */
export async function editedTree(
  repoDir: string,
  specsPath: string,
  from: string,
  to: string,
): Promise<SpecTree | null> {
  if (![from, to].every((commit) => /^[\da-f]{40,}$/.test(commit))) return null;
  const options = ['-r', '-z', '--no-renames', '--relative', '--ignore-submodules=none'];
  const diff = await runGit(repoDir, ['diff-tree', ...options, from, to, '--', `:(literal)${specsPath}`]);
  if (diff.code !== 0) return null;
  const changes = [...diff.stdout.toString().matchAll(CHANGE)];
  if (changes.some(([, mode = '']) => !mode.startsWith('100'))) return null;
  const edited = changes
    .map(([, , id = '', , path = '']) => ({ id, path }))
    .filter(({ path }) => isSpecFile(path));
  if (edited.length > MAX_EDITED_FILES || edited.some(({ path }) => isHiddenIn(specsPath, path))) return null;
  if (edited.length === 0) return { files: [], read: async () => [] };

  const contents = await readSmallBlobs(
    repoDir,
    edited.map(({ id }) => id),
  );
  if (!contents) return null;
  const contentOf = ({ id }: { id: string }) => contents.get(id) ?? new Uint8Array();
  return {
    files: edited.map((file) => ({ ...file, size: contentOf(file).length })),
    read: async (wanted) => wanted.map(contentOf),
  };
}

/** Git is stopped once it has printed more than one file may hold, since no sizes are known beforehand. */
async function readSmallBlobs(repoDir: string, ids: string[]): Promise<Map<string, Uint8Array> | null> {
  const input = ids.map((id) => `${id}\n`).join('');
  const result = await runGit(repoDir, ['cat-file', '--batch'], input, { maxBytes: MAX_FILE_BYTES }).catch(
    () => null,
  );
  if (result?.code !== 0) return null;
  const contents = new Map<string, Uint8Array>();
  let offset = 0;
  for (const id of ids) {
    const start = result.stdout.indexOf('\n', offset) + 1;
    const [, type, size] = result.stdout.toString('latin1', offset, start).split(' ');
    if (type !== 'blob') return null;
    contents.set(id, result.stdout.subarray(start, start + Number(size)));
    offset = start + Number(size) + 1;
  }
  return contents;
}
