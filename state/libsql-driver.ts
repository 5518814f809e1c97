import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { codeOf, messageOf, ReeveError } from '../specs/errors.ts';
import { type Dialect, type Driver, FORMAT, type Sql } from './driver.ts';
import { Connection, isBusy } from './libsql-connection.ts';

export const IN_MEMORY = ':memory:';

const LOCK_WAIT_MS = 30_000;
/** A commit changes a few bytes in each of a dozen pages, and flushes them whole. */
const PAGE_BYTES = 2048;
const MAX_WAL_BYTES = 2 * 1024 * 1024;
const COMMITS_PER_WAL_CHECK = 16;
const MAX_BATCH = 256;

const REMEDIES: Record<string, string> = {
  SQLITE_BUSY: 'Another process has held its lock for a long time; look for a stopped reeve process.',
  SQLITE_FULL: 'Free some disk space. Nothing that was saved is lost.',
  SQLITE_IOERR: 'Check the disk and its free space.',
  SQLITE_READONLY: 'Make the state folder and its files writable.',
  SQLITE_CANTOPEN: 'Make the state folder and its files writable.',
  SQLITE_CORRUPT:
    'The file is damaged. Move the state folder aside, then restore a backup: reeve restore FILE',
  SQLITE_NOTADB:
    'The file is damaged, or is not a database. Move the state folder aside, then restore a backup: reeve restore FILE',
};

type Statement = Parameters<Sql['run']>;

interface Request {
  writes: boolean;
  body(sql: Sql): Promise<unknown>;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/**
 * Embedded libSQL. Transactions requested in the same turn of the event loop share one commit, and so
 * one flush to disk. A savepoint for each would copy every page that it touches, so they share that too:
 * one that fails after a write takes the batch back, and the statements of the others are run again.
 */
export class LibsqlDriver implements Driver {
  readonly isShared = false;
  readonly dialect: Dialect = {
    // AUTOINCREMENT would cost each commit a page. Only events must never reuse a number, and gc keeps the newest.
    serialKey: 'INTEGER PRIMARY KEY',
    tableExists: "SELECT 1 AS found FROM sqlite_master WHERE type = 'table' AND name = ?",
    adapt: (statement) => statement,
  };
  readonly file: string;
  readonly #connection: Connection;
  readonly #sql: Sql;
  readonly #readOnlySql: Sql;
  readonly #waiting: Request[] = [];
  #checkpointer: Connection | undefined;
  #draining: Promise<void> | undefined;
  #checkFormat: ((format: number) => void) | undefined;
  /** The writes since the batch's savepoint. Null for a request that is alone. */
  #redo: Statement[] | null = null;
  #commits = 0;
  #readyToWrite = false;

  /** A connection that may write folds the log into the database as it closes, even if it has only read. */
  constructor(path: string, { readOnly = false } = {}) {
    this.file = path;
    try {
      this.#connection = new Connection(readOnly ? `file:${pathToFileURL(path).pathname}?mode=ro` : path);
    } catch (error) {
      throw this.#unavailable(error, REMEDIES.SQLITE_CANTOPEN);
    }
    this.#sql = {
      all: async (sql, args) => this.#connection.all(sql, args),
      run: async (sql, args) => {
        const changes = this.#connection.run(sql, args);
        this.#redo?.push([sql, args]);
        return changes;
      },
    };
    this.#readOnlySql = { all: this.#sql.all, run: refuseWrite };
  }

  guardFormat(check: (format: number) => void): void {
    this.#checkFormat = check;
  }

  read<T>(body: (sql: Sql) => Promise<T>): Promise<T> {
    return this.#request(false, body);
  }

  write<T>(body: (sql: Sql) => Promise<T>): Promise<T> {
    return this.#request(true, body);
  }

  async close(): Promise<void> {
    await this.#draining;
    this.#checkpointer?.close();
    this.#connection.close();
  }

  #request<T>(writes: boolean, body: (sql: Sql) => Promise<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.#waiting.push({ writes, body, resolve, reject });
      this.#draining ??= this.#drain();
    });
  }

  async #drain(): Promise<void> {
    do {
      await new Promise((nextTurn) => setImmediate(nextTurn));
      const batch = this.#waiting.splice(0, MAX_BATCH);
      try {
        for (const answer of await this.#transact(batch)) answer();
      } catch (error) {
        for (const request of batch) request.reject(this.#explain(error));
      }
    } while (this.#waiting.length > 0);
    this.#draining = undefined;
  }

  /** Answers are held back until the commit, so nobody acts on a write that could still be lost. */
  async #transact(batch: Request[]): Promise<(() => void)[]> {
    const writes = batch.some((request) => request.writes);
    await (writes ? this.#beginWrite() : this.#beginRead());
    try {
      this.#checkFormat?.(this.#connection.all<{ format: number }>(FORMAT)[0]?.format ?? 0);
      const answers = [];
      this.#redo = writes && batch.length > 1 ? [] : null;
      if (this.#redo) this.#connection.exec('SAVEPOINT batch');
      for (const request of batch) answers.push(await this.#attempt(request, batch.length === 1));
      this.#connection.exec('COMMIT');
      return answers;
    } finally {
      this.#rollBack();
    }
  }

  async #attempt({ writes, body, resolve, reject }: Request, isAlone: boolean): Promise<() => void> {
    const kept = this.#redo?.length;
    try {
      const value = await body(writes ? this.#sql : this.#readOnlySql);
      return () => resolve(value);
    } catch (error) {
      // A full disk ends the whole transaction, and with it the earlier requests of this batch.
      if (isAlone || !this.#connection.inTransaction) throw error;
      if (this.#redo && this.#redo.length !== kept) this.#undo(this.#redo.splice(0).slice(0, kept));
      return () => reject(this.#explain(error));
    }
  }

  /** Goes back to the savepoint, makes the writes that are to stand once more, and takes a new one after them. */
  #undo(standing: Statement[]): void {
    this.#connection.exec('ROLLBACK TO batch');
    for (const [sql, args] of standing) this.#connection.run(sql, args);
    this.#connection.exec('RELEASE batch; SAVEPOINT batch');
  }

  #beginRead(): Promise<void> {
    return this.#whenFree('BEGIN; PRAGMA schema_version');
  }

  /** The lock is taken first: a statement that meets a busy database may later lose a write unseen. */
  async #beginWrite(): Promise<void> {
    if (!this.#readyToWrite) {
      await this.#whenFree(`PRAGMA page_size = ${PAGE_BYTES};
        PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
        PRAGMA temp_store = MEMORY; PRAGMA wal_autocheckpoint = 0; PRAGMA journal_size_limit = ${MAX_WAL_BYTES}`);
      this.#readyToWrite = true;
    }
    if (this.#commits++ % COMMITS_PER_WAL_CHECK === 0) await this.#checkpointIfDue();
    await this.#whenFree('BEGIN IMMEDIATE');
  }

  /**
   * The bundled SQLite can lose data when a checkpoint overlaps another connection's commit. So it
   * never checkpoints by itself: a second connection does, while this one keeps all writers out.
   */
  async #checkpointIfDue(): Promise<void> {
    if (this.file === IN_MEMORY) return;
    if ((statSync(`${this.file}-wal`, { throwIfNoEntry: false })?.size ?? 0) <= MAX_WAL_BYTES) return;
    await this.#whenFree('BEGIN IMMEDIATE');
    try {
      this.#checkpointer ??= new Connection(this.file);
      this.#checkpointer.exec('PRAGMA checkpoint_fullfsync = ON; PRAGMA wal_checkpoint(PASSIVE)');
    } catch (error) {
      if (!isBusy(error)) throw error;
    } finally {
      this.#rollBack();
    }
  }

  /** Waits here because SQLite's own busy timeout blocks the event loop and starves other writers. */
  async #whenFree(sql: string): Promise<void> {
    let deadline: number | undefined;
    for (let attempt = 1; ; attempt++) {
      try {
        return this.#connection.exec(sql);
      } catch (error) {
        this.#rollBack();
        deadline ??= performance.now() + LOCK_WAIT_MS;
        if (!isBusy(error) || performance.now() > deadline) throw error;
        await sleep(1 + Math.random() * Math.min(attempt, 10));
      }
    }
  }

  #rollBack(): void {
    if (this.#connection.inTransaction) this.#connection.exec('ROLLBACK');
  }

  #explain(error: unknown): unknown {
    const remedy = REMEDIES[codeOf(error)?.split('_', 2).join('_') ?? ''];
    return remedy ? this.#unavailable(error, remedy) : error;
  }

  #unavailable(cause: unknown, remedy = ''): ReeveError {
    const message = `cannot use the state database ${this.file}: ${messageOf(cause)}. ${remedy}`;
    return new ReeveError('unavailable', message, { cause });
  }
}

/** A read holds no write lock, so a write inside it could meet a busy database. */
async function refuseWrite(sql: string): Promise<never> {
  throw new TypeError(`a read cannot write: ${sql}`);
}
