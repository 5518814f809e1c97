import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ReeveError } from '../../specs/errors.ts';
import { isPostgresUrl, withoutPassword } from '../../state/driver.ts';
import { IN_MEMORY } from '../../state/libsql-driver.ts';
import { openStore } from '../../state/open.ts';
import type { Store } from '../../state/store.ts';
import { openSharedUnlessBehind, openUnlessBehind } from './last-run.ts';
import { isThere } from './paths.ts';
import { databaseFile, type Places } from './places.ts';
import { movedMarker, storeFile } from './store-files.ts';

/** Opens the store, and first makes the state folder if there is none. */
export function createState(places: Places, db?: string): Promise<Store> {
  const location = fileOf(places, db);
  makeFolder(places);
  return open(location, places);
}

/**
 * Opens the store to do its work. A folder that has worked for PostgreSQL is tied to it, since a
 * reconciler that was started without `--db` would take every issue for new.
 */
export async function createStateToReconcile(places: Places, db?: string): Promise<Store> {
  if (!db || !isPostgresUrl(db)) return createState(places, db);
  makeFolder(places);
  const store = await openSharedUnlessBehind(db, places);
  const [marker, address] = [movedMarker(databaseFile(places)), withoutPassword(db)];
  try {
    if (!existsSync(marker) || readFileSync(marker, 'utf8') !== address)
      writeFileSync(marker, address, { flush: true });
  } catch (error) {
    await store.close();
    throw error;
  }
  return store;
}

/** The folder ignores itself in git. */
function makeFolder(places: Places): void {
  mkdirSync(places.stateDir, { recursive: true, mode: 0o700 });
  const ignore = join(places.stateDir, '.gitignore');
  // A full disk leaves an empty file.
  const isIgnored = Boolean(statSync(ignore, { throwIfNoEntry: false })?.size);
  if (!isIgnored && places.stateDir !== places.repoDir) writeFileSync(ignore, '*\n');
}

/** Opens the store without making one: where nothing has been reconciled yet, it is empty and in memory. */
export function openState(places: Places, db?: string): Promise<Store> {
  return hasState(places, db) ? open(fileOf(places, db), places) : openStore(IN_MEMORY);
}

function open(location: string, places: Places): Promise<Store> {
  return isPostgresUrl(location) ? openStore(location) : openUnlessBehind(location, places);
}

export function hasState(places: Places, db?: string): boolean {
  return isPostgresUrl(db ?? '') || isThere(fileOf(places, db));
}

/** The store's file, or its PostgreSQL URL. A file that was moved is refused, whatever it is wanted for. */
export function fileOf(places: Places, db: string | undefined): string {
  if (db !== undefined && isPostgresUrl(db)) return db;
  const file = storeFile(places.stateDir, db);
  const marker = movedMarker(file);
  if (!existsSync(marker)) return file;
  const remedy = `Give that as --db or REEVE_DB. If nothing has run there, you may delete ${marker}`;
  throw new ReeveError('unavailable', `this store was moved to ${readFileSync(marker, 'utf8')}. ${remedy}.`);
}

export function nothingReconciled({ stateDir }: { stateDir: string }): ReeveError {
  const remedy = 'Run `reeve reconcile --once` first, or check --repo and --state';
  return new ReeveError('refused', `nothing has been reconciled in ${stateDir}. ${remedy}.`);
}
