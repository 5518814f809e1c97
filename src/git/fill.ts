/** Makes checkouts that have their submodules and LFS files too. */
import { randomUUID } from 'node:crypto';
import { constants, existsSync } from 'node:fs';
import * as fs from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { realPath } from '../system/paths.ts';
import type { Remote } from '../system/places.ts';
import { commitGiven, hasCommit, moveCheckout, refreshCheckout, takeAsLargeFiles } from './checkout.ts';
import type { Gap } from './gaps.ts';
import { isPointerFile } from './lfs-pointer.ts';
import { fetchParts, type Parts } from './parts.ts';
import { fetchHead } from './remote-cache.ts';
import { submoduleRemote } from './submodules.ts';

/** Holds the commit that a checkout was last filled for and, if it had no gap, `whole`. */
const noteOf = (dir: string) => join(dir, '.git', 'reeve-filled');
const readNote = (dir: string) => fs.readFile(noteOf(dir), 'utf8').catch(() => '');

export async function isWhole(dir: string, commit: string): Promise<boolean> {
  return (await readNote(dir)) === `${commit} whole`;
}

/** Puts the cached parts of `commit` in a checkout that is at it. Until the commit changes, what is there stays. */
export async function fillCheckout(remote: Remote, dir: string, commit: string, parts: Parts): Promise<void> {
  const note = await readNote(dir);
  const hasMoved = note !== '' && !note.startsWith(commit);
  // An agent may have put a link where a part belongs.
  const isInPlace = (path: string) => realPath(join(dir, path)) === join(realPath(dir), path);

  for (const submodule of parts.submodules.filter(({ path }) => isInPlace(path))) {
    const folder = join(dir, submodule.path);
    const given = await commitGiven(folder);
    const isCurrent = given === null ? await hasCommit(folder) : given === submodule.commit;
    if (hasMoved || !isCurrent)
      await moveCheckout(submoduleRemote(remote, submodule), folder, submodule.commit);
  }

  const wanted = parts.largeFiles.filter(({ path }) => isInPlace(path) && isPointerFile(join(dir, path)));
  for (const within of new Set(wanted.map((file) => file.within))) {
    const files = wanted.filter((file) => file.within === within);
    for (const { path, object } of files) await replace(join(dir, path), object, join(dir, '.git'));
    const paths = files.map(({ path }) => relative(within, path));
    if (await commitGiven(join(dir, within))) await takeAsLargeFiles(join(dir, within), paths);
  }
  await fs.writeFile(noteOf(dir), parts.gaps.length === 0 ? `${commit} whole` : commit);
}

/** All at once, so that a crash leaves no half of a file. */
async function replace(file: string, content: string, scratch: string): Promise<void> {
  const draft = join(scratch, 'reeve-large-file');
  await fs.copyFile(content, draft, constants.COPYFILE_FICLONE);
  await fs.chmod(draft, (await fs.stat(file)).mode);
  await fs.rename(draft, file);
}

/** Lends `body` a temporary checkout of what the remote's ref names now. */
export async function withFreshCheckout<T>(
  remote: Remote,
  body: (dir: string, gaps: Gap[]) => Promise<T>,
): Promise<T> {
  const commit = await fetchHead(remote);
  const parts = await fetchParts(remote, commit);
  const dir = await fs.mkdtemp(join(tmpdir(), 'reeve-checkout-'));
  try {
    await refreshCheckout(remote, dir, commit);
    await fillCheckout(remote, dir, commit, parts);
    return await body(dir, parts.gaps);
  } finally {
    await fs.rm(dir, { recursive: true, force: true });
  }
}

/**
 * Puts the files of `commit` at `dir`, read-only and all at once, unless they are there. They never change.
 * A gap is left out, so that a Tool fails for want of a file and does not send its pointer.
 */
export async function exportCommit(remote: Remote, dir: string, commit: string, parts: Parts): Promise<void> {
  if (existsSync(dir)) return;
  const draft = `${dir}.${randomUUID()}`;
  try {
    await refreshCheckout(remote, draft, commit);
    await fillCheckout(remote, draft, commit, parts);
    for (const { path } of parts.gaps) await fs.rm(join(draft, path), { recursive: true, force: true });
    await freeze(draft);
    await fs.rename(draft, dir);
  } catch (error) {
    if (!existsSync(dir)) throw error;
  } finally {
    await fs.rm(draft, { recursive: true, force: true });
  }
}

async function freeze(dir: string): Promise<void> {
  for (const entry of await fs.readdir(dir, { withFileTypes: true })) {
    const path = join(dir, entry.name);
    if (entry.name === '.git') await fs.rm(path, { recursive: true });
    else if (entry.isDirectory()) await freeze(path);
    else if (entry.isFile()) await fs.chmod(path, (await fs.lstat(path)).mode & 0o555);
  }
}
