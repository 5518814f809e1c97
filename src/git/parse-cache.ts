import { createHash, randomUUID } from 'node:crypto';
import { readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type LoadedSpecs, loadSpecs, type ParsedFile } from '../../specs/load.ts';
import type { SpecTree } from '../../specs/spec-file.ts';

/** Set by the build. Code run from source has no identity, and so no cache. */
declare const REEVE_BUILD_ID: string | undefined;

const CACHE_FILE = 'parsed-specs.cache';

type Entries = Map<string, ParsedFile>;

/** Loads a tree, parsing only files that the last load did not see. The cache may be lost or damaged freely. */
export async function loadCached(tree: SpecTree, stateDir?: string): Promise<LoadedSpecs> {
  if (stateDir === undefined || typeof REEVE_BUILD_ID === 'undefined') return loadSpecs(tree);
  const path = join(stateDir, CACHE_FILE);
  const stored = await readEntries(path, REEVE_BUILD_ID);
  const ids = new Set(tree.files.map(({ id }) => id));
  const entries = new Map([...stored].filter(([id]) => ids.has(id)));
  const loaded = await loadSpecs(tree, entries);
  if ([...entries].some(([id, parsed]) => stored.get(id) !== parsed))
    await writeEntries(path, REEVE_BUILD_ID, entries);
  return loaded;
}

/** The file's first line. It matches only if this build wrote the rest, and the rest is intact. */
function sealOf(build: string, body: string): string {
  return createHash('sha256').update(build).update(body).digest('hex');
}

async function readEntries(path: string, build: string): Promise<Entries> {
  const [seal, body = ''] = (await readFile(path, 'utf8').catch(() => '')).split('\n');
  return new Map(seal === sealOf(build, body) ? JSON.parse(body) : []);
}

async function writeEntries(path: string, build: string, entries: Entries): Promise<void> {
  const body = JSON.stringify([...entries]);
  const draft = `${path}.${randomUUID()}`;
  try {
    await writeFile(draft, `${sealOf(build, body)}\n${body}`, { mode: 0o600 });
    await rename(draft, path);
  } catch {
    // A state folder that is missing, full or read-only costs only the time to parse again.
    await rm(draft, { force: true }).catch(() => {});
  }
}
