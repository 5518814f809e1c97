/**
 * SQLite takes an emptied file for a new database, and a lost or damaged write-ahead log for one that
 * was never written. Either would make finished work run again. So a note beside the database names the
 * last run that was started, and a database that does not know that run is refused. So is a PostgreSQL
 * database that is empty, another fleet's, or restored from before that run.
 */
import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { ReeveError } from '../../specs/errors.ts';
import { withoutPassword } from '../../state/driver.ts';
import { openStore } from '../../state/open.ts';
import type { Store } from '../../state/store.ts';
import { runs } from '../../state/tables/runs.ts';
import { databaseFile, type Places, socketFolder } from './places.ts';

const RUN_ID = /^run-\w{12}$/;

const noteOf = (database: string) => `${database}.last-run`;

/** Opens an embedded store, unless it has lost what it once held, and keeps the note from then on. */
export async function openUnlessBehind(database: string, places: Places): Promise<Store> {
  const size = statSync(database, { throwIfNoEntry: false })?.size;
  if (size === undefined) forgetLastRun(database);
  const lastRun = readNote(database);
  // Opening an empty file would delete its log, which may hold all that is left.
  if (lastRun && size === 0) throw behind(database, lastRun);
  return openAndKeepNote(database, database, places, (runId) => behind(database, runId));
}

/** The same for a reconciler on PostgreSQL. It carries on the note of its state folder's own `database`. */
export function openSharedUnlessBehind(url: string, places: Places): Promise<Store> {
  const database = databaseFile(places);
  return openAndKeepNote(url, database, places, (runId) => {
    const message =
      `${withoutPassword(url)} has no record of ${runId}, the last run started from this state folder. ` +
      'Going on would repeat finished work. Check --db, or bring an embedded store over with: reeve move --to URL. ' +
      'If it is a restored dump, hold its work first with: reeve restore --in-place. ' +
      `To go on all the same, delete ${noteOf(database)}.`;
    return new ReeveError('unavailable', message);
  });
}

async function openAndKeepNote(
  location: string,
  database: string,
  places: Places,
  refusal: (runId: string) => ReeveError,
) {
  const lastRun = readNote(database);
  const store = await openStore(location, undefined, {
    socketFolder: () => socketFolder(places),
    isInRun: Boolean(process.env.REEVE_RUN_ID),
  });
  try {
    if (lastRun && !(await store.read((db) => runs.find(db, lastRun)))) throw refusal(lastRun);
  } catch (error) {
    await store.close();
    throw error;
  }
  store.onEvent(({ type, runId }) => {
    if (type === 'run.started' && runId) writeNote(database, runId);
  });
  return store;
}

export function forgetLastRun(database: string): void {
  rmSync(noteOf(database), { force: true });
}

function readNote(database: string): string | null {
  const text = existsSync(noteOf(database)) ? readFileSync(noteOf(database), 'latin1') : '';
  return RUN_ID.test(text) ? text : null;
}

/** Ids are of one length, so it is overwritten in place, which needs no new space and no flush. */
function writeNote(database: string, runId: string): void {
  try {
    writeFileSync(noteOf(database), runId, { flag: existsSync(noteOf(database)) ? 'r+' : 'w' });
  } catch {
    // The run is stored and must start. An older note is still true.
  }
}

function behind(database: string, runId: string): ReeveError {
  return new ReeveError(
    'unavailable',
    `the state database ${database} has lost ${runId}, so it or its -wal file was emptied, damaged or ` +
      'replaced. Going on would repeat finished work. Put both files back, or use: reeve restore FILE. ' +
      `To go on all the same, delete ${noteOf(database)}.`,
  );
}

/** Lets `body` open a store that is known to be behind. If it fails, the store is refused again. */
export async function overlookLastRun<T>(database: string, body: () => Promise<T>): Promise<T> {
  const lastRun = readNote(database);
  forgetLastRun(database);
  try {
    return await body();
  } catch (error) {
    if (lastRun) writeFileSync(noteOf(database), lastRun, { flush: true });
    throw error;
  }
}
