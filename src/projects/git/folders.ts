import { randomUUID } from 'node:crypto';
import { lstatSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { chmod, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '../../../specs/errors.ts';

/** What a killed process left is removed once nothing can still be using it. */
const ABANDONED_MS = 6 * 3_600_000;

const statOf = (path: string) => lstatSync(path, { throwIfNoEntry: false });

/** Whole objects and packs, and not what a fetch is still writing. The path is from an `objects` folder. */
export function isObjectFile(path: string): boolean {
  return /^([\da-f]{2}\/[\da-f]{38}|pack\/pack-[\da-f]+\.(pack|idx))$/.test(path);
}

/** A reader finds the old content or the new, whenever the writer is killed. */
export function writeWhole(file: string, content: string): void {
  const draft = `${file}.${randomUUID()}`;
  try {
    writeFileSync(draft, content, { flush: true });
    renameSync(draft, file);
  } finally {
    rmSync(draft, { force: true });
  }
}

/** Lends `work` a new folder in `parent`. Any lock that git takes is in there, so none outlives a kill to any effect. */
export async function withScratch<T>(parent: string, work: (folder: string) => Promise<T>): Promise<T> {
  const folder = join(parent, randomUUID());
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  try {
    return await work(folder);
  } finally {
    await removeFolder(folder);
    for (const name of await readdir(parent).catch(() => [])) {
      const leftAt = statOf(join(parent, name))?.mtimeMs ?? Date.now();
      if (Date.now() - leftAt > ABANDONED_MS) await removeFolder(join(parent, name));
    }
  }
}

/** Makes `folder` a git folder with no refs. Unlike `git init`, it takes nothing from the operator's settings. */
export function initGitFolder(folder: string, config = ''): void {
  for (const part of ['refs/heads', 'objects/pack', 'objects/info'])
    mkdirSync(join(folder, part), { recursive: true });
  writeFileSync(join(folder, 'HEAD'), 'ref: refs/heads/none\n');
  const ignoresCase = Boolean(statOf(join(folder, 'head')));
  writeFileSync(join(folder, 'config'), `[core]\n\tignorecase = ${ignoresCase}\n${config}`);
}

/** Also where a tool has made its folders read-only, as Go does. */
export async function removeFolder(folder: string): Promise<void> {
  const remove = () => rm(folder, { recursive: true, force: true, maxRetries: 3 });
  await remove().catch(async (error) => {
    if (codeOf(error) !== 'EACCES' && codeOf(error) !== 'EPERM') throw error;
    await unlock(folder);
    await remove();
  });
}

async function unlock(folder: string): Promise<void> {
  await chmod(folder, 0o700).catch(() => {});
  for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => []))
    if (entry.isDirectory()) await unlock(join(folder, entry.name));
}
