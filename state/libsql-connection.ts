import type Database from 'libsql';
import { codeOf } from '../specs/errors.ts';
import type { SqlValue } from './driver.ts';
import { loadLibsql } from './libsql-package.ts';
import { storable } from './storable.ts';

const Libsql = loadLibsql();

interface Prepared {
  statement: Database.Statement;
  placeholders: number;
  isReturning: boolean;
  /** It gives at most one row, which is read several times faster without a cursor. */
  isSingle: boolean;
  /** Its column names, and a row of nulls to copy. Known once it has been read from. */
  shape?: { columns: string[]; blank: Record<string, SqlValue> };
}

/**
 * The only code that touches the libsql package. It offers the few calls that are safe, since others
 * lose data or abort the process:
 *
 * - A write that meets a busy database stays half run, and the connection then loses later writes unseen.
 *   So writing needs `BEGIN IMMEDIATE` first, and no statement that has failed is reused.
 * - After it has failed, `get()` runs with the previous call's arguments: one more reason not to reuse it.
 * - After `all()`, `get()` answers for the arguments of that call, so a statement is only ever read in one way.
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
    return this.#use(sql, args, (prepared, values) => read(prepared, values) as Row[]);
  }

  run(sql: string, args: readonly SqlValue[] = []): number {
    if (!this.inTransaction) throw new TypeError(`a write needs BEGIN IMMEDIATE first: ${sql}`);
    if (this.#prepare(sql).isReturning) return this.all(sql, args).length;
    return this.#use(sql, args, ({ statement }, values) => statement.run(values).changes);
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

  #use<T>(sql: string, args: readonly SqlValue[], use: (prepared: Prepared, values: SqlValue[]) => T): T {
    const prepared = this.#prepare(sql);
    const { placeholders } = prepared;
    if (args.length !== placeholders) {
      throw new TypeError(`${placeholders} arguments expected and ${args.length} given for: ${sql}`);
    }
    try {
      return use(prepared, args.map(storable));
    } catch (error) {
      this.#prepared.delete(sql);
      throw error;
    }
  }

  #prepare(sql: string): Prepared {
    this.#assertOpen();
    let prepared = this.#prepared.get(sql);
    if (!prepared) {
      prepared = {
        statement: this.#database.prepare(sql),
        placeholders: sql.split('?').length - 1,
        isReturning: /\bRETURNING\b/i.test(sql),
        isSingle: /^SELECT\b.* LIMIT 1$/s.test(sql),
      };
      this.#prepared.set(sql, prepared);
    }
    return prepared;
  }

  #assertOpen(): void {
    if (this.#closed) throw new Error('the state database is closed');
  }
}

/** Rows cross from native code as arrays, since naming each column there costs more than the query. */
function read(prepared: Prepared, values: SqlValue[]): unknown[] {
  const { statement } = prepared;
  if (!prepared.shape) {
    if (statement.columns().length === 0) return statement.all(values);
    statement.raw(true);
    prepared.shape = shapeOf(statement);
  }
  const rows = prepared.isSingle ? [statement.get(values)].filter(Boolean) : statement.all(values);
  let { shape } = prepared;
  return (rows as SqlValue[][]).map((cells) => {
    // A migration has added columns since it was prepared.
    if (cells.length !== shape.columns.length) shape = prepared.shape = shapeOf(statement);
    const row = { ...shape.blank };
    shape.columns.forEach((column, index) => {
      if (cells[index] !== null) row[column] = cells[index] ?? null;
    });
    return row;
  });
}

function shapeOf(statement: Database.Statement) {
  const columns = statement.columns().map(({ name }) => name);
  return { columns, blank: Object.fromEntries(columns.map((column) => [column, null])) };
}

export function isBusy(error: unknown): boolean {
  return codeOf(error)?.startsWith('SQLITE_BUSY') ?? false;
}
