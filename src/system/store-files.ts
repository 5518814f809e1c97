/** Where a store's files are. Nothing here opens one. */
import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { ReeveError, Superseded } from '../../specs/errors.ts';
import { isPostgresUrl } from '../../state/driver.ts';
import { isThere, resolvePath } from './paths.ts';
import { databaseFile } from './places.ts';

/** Lies beside a database file whose place PostgreSQL has taken, and holds the address. */
export function movedMarker(file: string): string {
  return `${file}.moved`;
}

/** Lies beside a database file that was begun in place of a lost one, until a status branch has filled it. */
export function unrestoredMarker(file: string): string {
  return `${file}.unrestored`;
}

/** The embedded store's file. With PostgreSQL, it is the one whose place that takes. */
export function storeFile(stateDir: string, db?: string): string {
  return db === undefined || isPostgresUrl(db) ? databaseFile({ stateDir }) : pathOf(db);
}

export function isStore(file: string): boolean {
  return isThere(file) || isThere(movedMarker(file));
}

/**
 * Returns a check that throws `Superseded` once `file` is not the file that it is now. A database goes on
 * taking writes after it is deleted, and the next reconciler would know of none of that work.
 */
export function pinStoreFile(file: string): () => void {
  const inode = () => statSync(file, { bigint: true, throwIfNoEntry: false })?.ino;
  const opened = inode();
  return () => {
    if (inode() === opened) return;
    throw new Superseded(
      `the store ${file} was removed or replaced while in use, so no more work could be recorded. Start Reeve again: it goes on from the store that it finds, or names the choices.`,
    );
  };
}

function pathOf(db: string): string {
  if (db.startsWith('file://~/')) return resolvePath('.', db.slice('file://'.length));
  if (db.startsWith('file://')) return fileURLToPath(db);
  const scheme = /^([a-z][a-z\d+.-]*):\/\//i.exec(db)?.[1];
  if (scheme)
    throw new ReeveError(
      'usage',
      `--db does not take ${scheme}:// URLs. Give a path, or a file: or postgres:// URL.`,
    );
  if (/^(host|hostaddr|port|dbname|user|password)=|^postgres(ql)?:|^jdbc:/i.test(db))
    throw new ReeveError('usage', '--db takes PostgreSQL only as a URL: postgres://USER@HOST/DATABASE');
  return resolvePath('.', db.replace(/^file:/, ''));
}
