import { MAX_FILE_BYTES } from '../../specs/limits.ts';
import { isForReeve, isHiddenIn, isSpecFile, type SpecFile, type SpecTree } from '../../specs/spec-file.ts';
import { readGit, unreadable } from './git-process.ts';
import { refuseUnfollowed, type Unfollowed } from './refusals.ts';

const ENTRY = /^(\d+) \w+ ([\da-f]+) +(\S+)\t(.*)$/s;
const UNFOLLOWED_MODES: Record<string, Unfollowed['what']> = {
  120000: 'a symbolic link',
  160000: 'a submodule',
};

/** The spec files of a commit, from git objects alone, or null if it has no specs folder. */
export async function commitTree(
  repoDir: string,
  specsPath: string,
  commit: string,
): Promise<SpecTree | null> {
  if (!/^[\da-f]{40,}$/.test(commit)) throw unreadable(repoDir, `${commit} is not a full commit id.`);
  const listing = await readGit(repoDir, ['ls-tree', '-r', '-l', '-z', commit, '--', `./${specsPath}`]);
  const entries = listing.toString().split('\0').slice(0, -1);
  if (entries.length === 0) return null;

  const files: SpecFile[] = [];
  const hidden: SpecFile[] = [];
  const unfollowed: Unfollowed[] = [];
  for (const entry of entries) {
    const [, mode = '', id = '', size = '', path = ''] = ENTRY.exec(entry) ?? [];
    const what = UNFOLLOWED_MODES[mode];
    const isAside = isHiddenIn(specsPath, path);
    if (isAside && (what || Number(size) > MAX_FILE_BYTES)) continue;
    if (what) unfollowed.push({ path, what });
    else if (!/^\d+$/.test(size)) throw unreadable(repoDir, `the content of ${path} is missing.`);
    else if (isSpecFile(path)) (isAside ? hidden : files).push({ path, id, size: Number(size) });
  }
  refuseUnfollowed(unfollowed);
  const isOurs = (await readBlobs(repoDir, hidden)).map(isForReeve);
  files.push(...hidden.filter((_, index) => isOurs[index]));
  return { files, read: (wanted) => readBlobs(repoDir, wanted) };
}

async function readBlobs(repoDir: string, files: SpecFile[]): Promise<Uint8Array[]> {
  if (files.length === 0) return [];
  const ids = files.map(({ id }) => `${id}\n`).join('');
  const output = await readGit(repoDir, ['cat-file', '--batch', '--buffer'], ids);
  let offset = 0;
  return files.map(({ path, id, size }) => {
    const header = `${id} blob ${size}\n`;
    const start = offset + header.length;
    if (output.toString('latin1', offset, start) !== header || start + size >= output.length) {
      throw unreadable(repoDir, `the content of ${path} is missing.`);
    }
    offset = start + size + 1;
    return output.subarray(start, start + size);
  });
}
