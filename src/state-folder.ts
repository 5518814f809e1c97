import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ReeveError } from '../specs/errors.ts';
import { isPostgresUrl } from '../state/driver.ts';
import { IN_MEMORY } from '../state/libsql-driver.ts';
import { openStore } from '../state/open.ts';
import type { Store } from '../state/store.ts';
import { openUnlessBehind } from './last-run.ts';
import { databaseFile, type Places } from './places.ts';

/** Opens the store, and first makes the state folder if there is none. The folder ignores itself in git. */
export function createState(places: Places, db?: string): Promise<Store> {
  const file = fileOf(places, db);
  mkdirSync(places.stateDir, { recursive: true, mode: 0o700 });
  const ignore = join(places.stateDir, '.gitignore');
  // A full disk leaves an empty file.
  const isIgnored = Boolean(statSync(ignore, { throwIfNoEntry: false })?.size);
  if (!isIgnored && places.stateDir !== places.repoDir) writeFileSync(ignore, '*\n');
  return openUnlessMoved(file);
}

/** Opens the store without making one: where nothing has been reconciled yet, it is empty and in memory. */
export function openState(places: Places, db?: string): Promise<Store> {
  return hasState(places, db) ? openUnlessMoved(fileOf(places, db)) : openStore(IN_MEMORY);
}

/** Lies beside a database file that was moved to PostgreSQL, and holds the address. */
export function movedMarker(file: string): string {
  return `${file}.moved`;
}

function openUnlessMoved(location: string): Promise<Store> {
  if (isPostgresUrl(location)) return openStore(location);
  const marker = movedMarker(location);
  if (!existsSync(marker)) return openUnlessBehind(location);
  const remedy = `Give that as --db or REEVE_DB. If the move failed and nothing has run there, delete ${marker}`;
  throw new ReeveError('unavailable', `this store was moved to ${readFileSync(marker, 'utf8')}. ${remedy}.`);
}

export function hasState(places: Places, db?: string): boolean {
  return isPostgresUrl(db ?? '') || existsSync(fileOf(places, db));
}

export function fileOf(places: Places, db: string | undefined): string {
  if (db === undefined) return databaseFile(places);
  if (isPostgresUrl(db)) return db;
  if (db.startsWith('file://')) return fileURLToPath(db);
  const scheme = /^([a-z][a-z\d+.-]*):\/\//i.exec(db)?.[1];
  if (scheme)
    throw new ReeveError(
      'usage',
      `--db does not take ${scheme}:// URLs. Give a path, or a file: or postgres:// URL.`,
    );
  return resolve(db.replace(/^file:/, ''));
}

export function nothingReconciled({ stateDir }: { stateDir: string }): ReeveError {
  const remedy = 'Run `reeve reconcile --once` first, or check --repo and --state';
  return new ReeveError('refused', `nothing has been reconciled in ${stateDir}. ${remedy}.`);
}
