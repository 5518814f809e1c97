import type { Recall } from './recall.ts';

export type SqlValue = string | number | null;

/**
 * SQL inside one transaction. Statements use `?` placeholders and run on every engine, in the order that they are
 * asked. Reads that are asked side by side share a round trip.
 */
export interface Sql {
  all<Row>(sql: string, args?: readonly SqlValue[]): Promise<Row[]>;
  /** Resolves to the number of rows changed. */
  run(sql: string, args?: readonly SqlValue[]): Promise<number>;
  /** Like `run`, but it may resolve before the database has answered. A failure then fails the next statement, or the commit. */
  send?(sql: string, args?: readonly SqlValue[]): Promise<unknown>;
  /** In a write, what the transaction has read. */
  readonly recall?: Recall;
}

/** For a write whose count of rows is of no interest. It costs no round trip. */
export function send(sql: Sql, statement: string, args?: readonly SqlValue[]): Promise<unknown> {
  return sql.send ? sql.send(statement, args) : sql.run(statement, args);
}

/** The words that differ between engines. Only migrations need them. */
export interface Dialect {
  /** The column type of a primary key that counts upwards by itself. */
  serialKey: string;
  /** A query with one row if the table named by its argument exists. */
  tableExists: string;
  /** Last changes to a statement of a migration. */
  adapt(statement: string): string;
  /** Waits for the transactions that have read the format, and holds back the rest, where the write lock does not. */
  lockFormat?: string;
}

export const FORMAT = 'SELECT MAX(version) AS format FROM migrations LIMIT 1';

/** `now` is the database's own time, if it keeps one. `travelMs` gives the time that has gone on the way to it, if it is far. */
export type Transaction<T> = (sql: Sql, now?: number, travelMs?: () => number) => Promise<T>;

/**
 * A database engine. A body awaits nothing but its own SQL: other transactions wait while it runs.
 */
export interface Driver {
  readonly dialect: Dialect;
  /** Whether other hosts may use the same store. */
  readonly isShared: boolean;
  /** The database's file, if the engine is embedded. */
  readonly file?: string;
  /** From now on, every transaction begins by showing `check` the store's format, and ends if that throws. */
  guardFormat(check: (format: number) => void): void;
  /** Runs `body` on one consistent snapshot. */
  read<T>(body: Transaction<T>): Promise<T>;
  /**
   * Runs `body` as if it were the only writer. It is durable once this resolves, and undone if it throws.
   * `isNews` is asked after it, and says whether watchers should hear of the commit. Writes that are asked together may
   * share one, and if a statement of another spoils that, `body` is run again by itself.
   */
  write<T>(body: Transaction<T>, isNews?: () => boolean): Promise<T>;
  /** Like `write`, but it waits for no other writer and tells no watcher. Each statement must stand alone. */
  writeAside?<T>(body: Transaction<T>): Promise<T>;
  /** Gives the name by which other writers are to know this host, where they can ask. */
  workAs?(host: string): void;
  /** Calls back soon after another process has committed, if the engine can tell. Returns the way to stop. */
  watch?(onChange: () => void): () => void;
  close(): Promise<void>;
}

export function isPostgresUrl(location: string): boolean {
  return /^postgres(ql)?:\/\//i.test(location);
}

/** A database URL as it may be shown. The query goes too, since a password may be given there. */
export function withoutPassword(url: string): string {
  return url
    .replace(/[?&]\w*password=.*/s, '')
    .replace(/^(\w+:\/\/[^:/]*):.*@/s, '$1@')
    .replace(/\?.*/s, '');
}
