import { createHash } from 'node:crypto';
import { closeSync, mkdirSync, readSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Connection } from '../../../state/libsql-connection.ts';
import { openSeen, SEES_ALL } from '../../system/sight.ts';

const PART_BYTES = 1024 * 1024;

interface Part {
  path: string;
  part: number;
  mode: number;
  sha256: string;
  hex: string;
}

/** A backup: a copy of the store, with two more tables for its time and for files of the state folder. */
export class Archive {
  readonly #db: Connection;

  constructor(file: string) {
    this.#db = new Connection(file);
  }

  /** Null if this is no backup. */
  get takenAt(): number | null {
    if (this.#db.all("SELECT 1 AS found FROM sqlite_master WHERE name = 'backup'").length === 0) return null;
    return this.#db.all<{ at: number }>('SELECT taken_at AS at FROM backup')[0]?.at ?? null;
  }

  readonly all = async <Row>(...query: Parameters<Connection['all']>) => this.#db.all<Row>(...query);

  /** Turns a copy of the store into a backup. `addFiles` calls `add`. */
  async fill(takenAt: number, addFiles: () => Promise<void>): Promise<void> {
    this.#db.exec(`BEGIN IMMEDIATE;
      CREATE TABLE backup (taken_at BIGINT NOT NULL);
      CREATE TABLE backup_files (path TEXT NOT NULL, part INTEGER NOT NULL, mode INTEGER NOT NULL,
        sha256 TEXT NOT NULL, bytes BLOB NOT NULL)`);
    this.#db.run('INSERT INTO backup VALUES (?)', [takenAt]);
    await addFiles();
    this.#db.exec('COMMIT');
  }

  /** Adds the file at `path` in `stateDir`, and resolves to its SHA-256. */
  async add(stateDir: string, path: string, sight = SEES_ALL): Promise<string> {
    const { fd, stats } = openSeen(join(stateDir, path), sight);
    try {
      const { mode, size } = stats;
      const whole = createHash('sha256');
      for (let part = 0; part === 0 || part * PART_BYTES < size; part++) {
        const buffer = Buffer.allocUnsafe(Math.min(size, PART_BYTES));
        const bytes = buffer.subarray(0, readSync(fd, buffer));
        whole.update(bytes);
        const row = [path, part, mode & 0o777, sha256Of(bytes), bytes.toString('hex')];
        this.#db.run('INSERT INTO backup_files VALUES (?, ?, ?, ?, unhex(?))', row);
        // As in `#parts`.
        await nextTurn();
      }
      return whole.digest('hex');
    } finally {
      closeSync(fd);
    }
  }

  /** Rejects with the first fault in the database or in a file that it holds. */
  async verify(): Promise<void> {
    const verdict = this.#db.all<{ integrity_check: string }>('PRAGMA integrity_check(1)')[0]
      ?.integrity_check;
    if (verdict !== 'ok') throw new Error(`its integrity check says: ${verdict}`);
    for await (const { path, sha256, hex } of this.#parts()) {
      if (!/^(payloads|jobs)\//.test(path) || path.split('/').includes('..'))
        throw new Error('it holds a file that does not belong in a state folder');
      if (sha256Of(Buffer.from(hex, 'hex')) !== sha256) throw new Error(`its copy of ${path} has changed`);
    }
  }

  /** Moves the files out into `folder`, which leaves a plain store. Resolves to their paths there. */
  async unpack(folder: string): Promise<string[]> {
    const paths = [];
    for await (const { path, part, mode, hex } of this.#parts()) {
      const file = join(folder, path);
      if (part === 0) paths.push(path);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, Buffer.from(hex, 'hex'), { flag: 'a', mode: mode | 0o600, flush: true });
    }
    this.#db.exec('BEGIN IMMEDIATE; DROP TABLE backup_files; DROP TABLE backup; COMMIT');
    return paths;
  }

  close(): void {
    this.#db.close();
  }

  async *#parts(): AsyncIterable<Part> {
    const query = `SELECT rowid AS id, path, part, mode, sha256, hex(bytes) AS hex FROM backup_files
      WHERE rowid > ? ORDER BY rowid LIMIT 1`;
    for (let after = 0; ; ) {
      const [row] = this.#db.all<Part & { id: number }>(query, [after]);
      if (!row) return;
      after = row.id;
      yield row;
      // libsql frees memory only when the event loop turns.
      await nextTurn();
    }
  }
}

function sha256Of(bytes: Buffer): string {
  return createHash('sha256').update(bytes).digest('hex');
}
