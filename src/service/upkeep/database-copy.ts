import { closeSync, existsSync, fsyncSync, linkSync, openSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Connection } from '../../../state/libsql-connection.ts';

const LOCK_WAIT_MS = 30_000;

/** Copies one snapshot of a database into a new file that only its owner can read. Writers go on meanwhile. */
export function copyDatabase(from: string, to: string): void {
  writeFileSync(to, '', { flag: 'wx', mode: 0o600 });
  // A connection of its own, since VACUUM cannot run in a transaction. It only reads, so it never checkpoints.
  const source = new Connection(from);
  try {
    source.exec(`PRAGMA busy_timeout = ${LOCK_WAIT_MS}; VACUUM INTO '${to.replaceAll("'", "''")}'`);
  } finally {
    source.close();
  }
}

/** Gives a finished file its name, durably. Returns false if the name is taken and `replace` is not set. */
export function publish(draft: string, file: string, { replace = false } = {}): boolean {
  flush(draft);
  if (replace || !tryLink(draft, file)) {
    if (!replace && existsSync(file)) return false;
    renameSync(draft, file);
  }
  flush(dirname(file));
  return true;
}

/** Unlike a rename, a link never replaces a file that has just appeared. Not every file system has them. */
function tryLink(draft: string, file: string): boolean {
  try {
    linkSync(draft, file);
    return true;
  } catch {
    return false;
  }
}

function flush(path: string): void {
  const descriptor = openSync(path, 'r');
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
