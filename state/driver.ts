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
}

/**
 * A database engine. A body awaits nothing but its own SQL: other transactions wait while it runs.
 */
export interface Driver {
  readonly dialect: Dialect;
  /** Runs `body` on one consistent snapshot. */
  read<T>(body: (sql: Sql) => Promise<T>): Promise<T>;
  /** Runs `body` as if it were the only writer. It is durable once this resolves, and undone if it throws. */
  write<T>(body: (sql: Sql) => Promise<T>): Promise<T>;
  close(): Promise<void>;
}
