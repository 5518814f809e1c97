import type Database from 'libsql';
import { codeOf } from '../specs/errors.ts';
import type { SqlValue } from './driver.ts';
import { loadLibsql } from './libsql-package.ts';

const Libsql = loadLibsql();

interface Prepared {
  statement: Database.Statement;
  placeholders: number;
}

/**
 * The only code that touches the libsql package. It offers the few calls that are safe, since others
 * lose data or abort the process:
 *
 * - A write that meets a busy database stays half run, and the connection then loses later writes unseen.
 *   So writing needs `BEGIN IMMEDIATE` first, and no statement that has failed is reused.
 * - `get()` may run with the previous call's arguments, so every read is `all()`.
 * - Missing arguments are taken from the previous call, `undefined` binds NULL, and a boolean or a
 *   Buffer aborts the process, so arguments are counted and checked.
 * - Text is cut at NUL and invalid UTF-8 aborts a later read, so text is cleaned on the way in.
 * - `run()` on a statement that returns rows breaks the commit.
 * - A prepared statement is freed only when the event loop turns, so they are cached.
 * - `close()` keeps its locks until then too, so it first ends any transaction.
 */
export class Connection {
  readonly #database: Database.Database;
  readonly #prepared = new Map<string, Prepared>();
  #closed = false;

  constructor(path: string) {
    this.#database = new Libsql(path);
  }

  exec(sql: string): void {
    this.#assertOpen();
    this.#database.exec(sql);
  }

  all<Row>(sql: string, args: readonly SqlValue[] = []): Row[] {
    return this.#use(sql, args, (statement, values) => statement.all(values) as Row[]);
  }

  run(sql: string, args: readonly SqlValue[] = []): number {
    if (!this.inTransaction) throw new TypeError(`a write needs BEGIN IMMEDIATE first: ${sql}`);
    if (/\bRETURNING\b/i.test(sql)) return this.all(sql, args).length;
    return this.#use(sql, args, (statement, values) => statement.run(values).changes);
  }

  get inTransaction(): boolean {
    return !this.#closed && this.#database.inTransaction;
  }

  close(): void {
    if (this.#closed) return;
    if (this.inTransaction) this.#database.exec('ROLLBACK');
    this.#closed = true;
    this.#prepared.clear();
    this.#database.close();
  }

  #use<T>(
    sql: string,
    args: readonly SqlValue[],
    use: (statement: Database.Statement, values: SqlValue[]) => T,
  ): T {
    const { statement, placeholders } = this.#prepare(sql);
    if (args.length !== placeholders) {
      throw new TypeError(`${placeholders} arguments expected and ${args.length} given for: ${sql}`);
    }
    try {
      return use(statement, args.map(bindable));
    } catch (error) {
      this.#prepared.delete(sql);
      throw error;
    }
  }

  #prepare(sql: string): Prepared {
    this.#assertOpen();
    let prepared = this.#prepared.get(sql);
    if (!prepared) {
      prepared = { statement: this.#database.prepare(sql), placeholders: sql.split('?').length - 1 };
      this.#prepared.set(sql, prepared);
    }
    return prepared;
  }

  #assertOpen(): void {
    if (this.#closed) throw new Error('the state database is closed');
  }
}

export function isBusy(error: unknown): boolean {
  return codeOf(error)?.startsWith('SQLITE_BUSY') ?? false;
}

function bindable(value: unknown): SqlValue {
  if (typeof value === 'string') return value.toWellFormed().replaceAll('\0', '\uFFFD');
  if (value === null || (typeof value === 'number' && Number.isFinite(value))) return value;
  throw new TypeError(`cannot store a value of type ${typeof value}: ${String(value)}`);
}
