import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf, ReeveError } from '../../../specs/errors.ts';
import { forgetLastRun } from '../../system/last-run.ts';
import { isLink } from '../../system/paths.ts';
import { Archive } from './archive.ts';
import { copyDatabase, publish } from './database-copy.ts';

/**
 * Makes a store from a backup. `prepare` is given the store's file before any reconciler can see it:
 * if that rejects, or this process dies, there is still no store.
 */
export async function restore<T>(
  { file, database, stateDir }: { file: string; database: string; stateDir: string },
  prepare: (database: string, takenAt: number) => Promise<T>,
): Promise<T> {
  // A log that an earlier store left would be replayed into this one.
  const inTheWay = [database, `${database}-wal`].find((path) => existsSync(path));
  if (inTheWay) throw occupied(inTheWay);
  if (!statSync(file, { throwIfNoEntry: false })?.isFile())
    throw new ReeveError('not_found', `there is no file ${file}. Name one that reeve backup wrote.`);

  for (const folder of [stateDir, dirname(database)]) mkdirSync(folder, { recursive: true, mode: 0o700 });
  const scratch = mkdtempSync(join(stateDir, '.restore-'));
  const draft = `${database}.${process.pid}.draft`;
  try {
    const working = join(scratch, 'working.db');
    copyFileSync(file, working);
    chmodSync(working, 0o600);
    const { takenAt, paths } = await unpack(working, scratch, file);
    const result = await prepare(working, takenAt);
    // A file that has survived in the state folder is no older than its copy.
    for (const path of paths.filter((each) => !hasSurvived(stateDir, each))) {
      mkdirSync(dirname(join(stateDir, path)), { recursive: true });
      renameSync(join(scratch, path), join(stateDir, path));
    }
    copyDatabase(working, draft);
    forgetLastRun(database);
    if (!publish(draft, database)) throw occupied(database);
    return result;
  } finally {
    for (const path of [scratch, draft]) rmSync(path, { recursive: true, force: true });
  }
}

/** A link that a run left in its workspace stands for all beneath it, so nothing is written through one. */
function hasSurvived(stateDir: string, path: string): boolean {
  const names = path.split('/');
  const inWorkspace = names.map((_, depth) => join(stateDir, ...names.slice(0, depth + 1))).slice(2);
  return existsSync(join(stateDir, path)) || inWorkspace.some(isLink);
}

async function unpack(working: string, folder: string, shownAs: string) {
  const archive = new Archive(working);
  try {
    let takenAt: number | null;
    try {
      takenAt = archive.takenAt;
      if (takenAt === null) throw new Error('reeve backup did not write it');
      await archive.verify();
    } catch (error) {
      throw new ReeveError('refused', `${shownAs} is not a sound backup: ${messageOf(error)}. Use another.`);
    }
    return { takenAt, paths: await archive.unpack(folder) };
  } finally {
    archive.close();
  }
}

function occupied(path: string): ReeveError {
  const remedy = 'Stop every reconciler and move the state folder aside, or choose another with --state';
  return new ReeveError('conflict', `there is already a store at ${path}. ${remedy}.`);
}
