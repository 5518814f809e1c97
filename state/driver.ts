export type SqlValue = string | number | null;

/** SQL inside one transaction. Statements use `?` placeholders and run on every engine. */
export interface Sql {
  all<Row>(sql: string, args?: readonly SqlValue[]): Promise<Row[]>;
  /** Resolves to the number of rows changed. */
  run(sql: string, args?: readonly SqlValue[]): Promise<number>;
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

/** `now` is the database's own time, if it keeps one. */
export type Transaction<T> = (sql: Sql, now?: number) => Promise<T>;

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
   * `isNews` is asked after it, and says whether watchers should hear of the commit.
   */
  write<T>(body: Transaction<T>, isNews?: () => boolean): Promise<T>;
  /** Like `write`, but it waits for no other writer and tells no watcher. Each statement must stand alone. */
  writeAside?<T>(body: Transaction<T>): Promise<T>;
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
