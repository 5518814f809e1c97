/** A commit's parts are what it names and does not hold: its submodules and its Git LFS files. */
import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ReeveError } from '../../specs/errors.ts';
import type { Remote } from '../system/places.ts';
import type { Gap } from './gaps.ts';
import { readGit } from './git-process.ts';
import { fetchLargeFiles, hasGitLfs, largeFilesOf } from './large-files.ts';
import { withCommit } from './remote-cache.ts';
import { addressOf, settingsIn, submoduleRemote } from './submodules.ts';

/** What is in the cache, and what could not be had. Paths are from the top, and a submodule precedes its own. */
export interface Parts {
  submodules: { path: string; url: string; commit: string }[];
  /** `within` is the submodule that has the file, or empty. `object` is its content. */
  largeFiles: { path: string; within: string; object: string }[];
  gaps: Gap[];
}

const ENTRY = /^(\d+) \w+ ([\da-f]+) +(\S+)\t(.*)$/s;

const recordOf = ({ cacheDir }: Remote, commit: string) => join(cacheDir, 'parts', `${commit}.json`);

/** How the last fetch of a commit's parts ended, unless the cache has lost any since. */
export function knownParts(remote: Remote, commit: string): Parts | null {
  try {
    const parts: Parts = JSON.parse(readFileSync(recordOf(remote, commit), 'utf8'));
    return parts.largeFiles.every(({ object }) => existsSync(object)) ? parts : null;
  } catch {
    return null;
  }
}

/** Fetches those that the cache lacks. One that cannot be had is a gap, and holds up no other. */
export async function fetchParts(remote: Remote, commit: string): Promise<Parts> {
  const known = knownParts(remote, commit);
  if (known?.gaps.length === 0) return known;
  const parts: Parts = { submodules: [], largeFiles: [], gaps: [] };
  await gather({ source: remote, parts }, remote, commit, '');

  const [record, draft] = [recordOf(remote, commit), recordOf(remote, randomUUID())];
  try {
    mkdirSync(dirname(record), { recursive: true });
    writeFileSync(draft, JSON.stringify(parts));
    renameSync(draft, record);
  } catch {
    // The record only saves asking again.
  }
  return parts;
}

interface Gathering {
  source: Remote;
  parts: Parts;
}

async function gather(into: Gathering, remote: Remote, commit: string, within: string): Promise<void> {
  const { files, links } = await withCommit(remote, commit, () => entriesOf(remote, commit));
  const large = await largeFilesOf(remote, commit, files);
  const lack = large.every(({ object }) => existsSync(object)) ? null : await whyLacking(remote, commit);
  for (const { path: own, object } of large) {
    const path = join(within, own);
    if (lack && !existsSync(object)) into.parts.gaps.push({ kind: 'LFS file', path, ...lack });
    else into.parts.largeFiles.push({ path, within, object });
  }
  if (links.length === 0) return;

  const modules = await settingsIn(remote.cacheDir, commit, '.gitmodules');
  for (const link of links) {
    const path = join(within, link.path);
    const address = addressOf(link.path, modules, remote);
    if (typeof address === 'string') {
      into.parts.gaps.push({ kind: 'submodule', path, why: address, isLasting: true });
      continue;
    }
    const inner = submoduleRemote(into.source, address);
    try {
      await withCommit(inner, link.id, async () => {});
    } catch (error) {
      into.parts.gaps.push({ kind: 'submodule', path, ...failed(error) });
      continue;
    }
    into.parts.submodules.push({ path, url: address.url, commit: link.id });
    await gather(into, inner, link.id, path);
  }
}

async function entriesOf({ cacheDir }: Remote, commit: string) {
  const listing = await readGit(cacheDir, ['ls-tree', '-r', '-l', '-z', commit]);
  const entries = listing
    .toString()
    .split('\0')
    .map((entry) => {
      const [, mode = '', id = '', size = '', path = ''] = ENTRY.exec(entry) ?? [];
      return { mode, id, size: Number(size), path };
    });
  return {
    files: entries.filter(({ mode }) => mode.startsWith('100')),
    links: entries.filter(({ mode }) => mode === '160000'),
  };
}

type Lack = Pick<Gap, 'why' | 'isLasting'>;

/** Fetches a commit's large files, and says why any that is missing after that is missing. */
async function whyLacking(remote: Remote, commit: string): Promise<Lack> {
  if (!hasGitLfs()) return { why: "git-lfs is not on the reconciler's PATH. Install it", isLasting: true };
  const leftOut = { why: 'lfs.fetchinclude or lfs.fetchexclude leaves it out', isLasting: true };
  return fetchLargeFiles(remote, commit).then(() => leftOut, failed);
}

function failed(error: unknown): Lack {
  if (!(error instanceof ReeveError)) throw error;
  // Neither option says where a part comes from.
  const why = error.message.replace(/\s*Check --re(po|f)\b.*$/s, '').replace(/\.?\n/g, '. ');
  return { why: why.replace(/\.$/, ''), isLasting: false };
}
