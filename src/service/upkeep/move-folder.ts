import { cpSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf } from '../../../specs/errors.ts';

/** Moves a folder to a path that is free. Whenever this is cut off, at most one of the two paths holds it. */
export async function moveFolder(from: string, to: string): Promise<void> {
  mkdirSync(dirname(to), { recursive: true, mode: 0o700 });
  try {
    renameSync(from, to);
  } catch (error) {
    if (codeOf(error) !== 'EXDEV') throw error;
    await copyAcross(from, to);
  }
}

function asideOf(folder: string): string {
  return `${folder}-moving`;
}

async function copyAcross(from: string, to: string): Promise<void> {
  const [aside, draft] = [asideOf(from), asideOf(to)];
  // First, so that nothing opens the store and writes to it behind the copy.
  renameSync(from, aside);
  try {
    rmSync(draft, { recursive: true, force: true });
    mkdirSync(draft, { mode: 0o700 });
    const filter = (path: string) => !existsSync(path) || isPlain(path);
    cpSync(aside, draft, { recursive: true, preserveTimestamps: true, verbatimSymlinks: true, filter });
    await flush(draft);
    renameSync(draft, to);
  } catch (error) {
    renameSync(aside, from);
    rmSync(draft, { recursive: true, force: true });
    throw error;
  }
  rmSync(aside, { recursive: true, force: true });
}

/** A dead reconciler's socket, or a run's pipe, cannot be copied and holds nothing. */
function isPlain(path: string): boolean {
  const stats = statSync(path);
  return stats.isFile() || stats.isDirectory();
}

async function flush(folder: string): Promise<void> {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) await flush(path);
    if (!entry.isFile()) continue;
    const file = await open(path);
    await file.sync().finally(() => file.close());
  }
}
