import { type Sql, type SqlValue, send } from './driver.ts';
import { storable } from './storable.ts';

export type Row = Record<string, SqlValue>;

/** Sorts a table's rows into groups by the values of `columns`. A row that does not match `only` is in none. */
export interface Grouping {
  columns: readonly string[];
  only: Row;
}

export const groupName = (values: readonly SqlValue[]): string => values.map(storable).join('\0');

/** A column that an insert left out is null. */
export function groupOf(row: Row, { columns, only }: Grouping): string | null {
  for (const column in only) if ((row[column] ?? null) !== only[column]) return null;
  const values = columns.map((column) => row[column] ?? null);
  return values.includes(null) ? null : values.join('\0');
}

/** A query with a long list is not asked twice. */
const MAX_REPEATED_ARGS = 4;

const WRITE = /^\s*(?:UPDATE|INSERT INTO|DELETE FROM) (\w+)/;

/**
 * What one write transaction knows of the store. Nobody else writes meanwhile, so a row that has been read stays
 * true as long as the transaction's own changes are made to it here too. Whatever is in doubt is forgotten.
 */
export class Recall {
  /** For a `Table`, which says what each of its writes changes. */
  readonly #direct: Sql;
  readonly #tables = new Map<string, KnownRows>();
  /** To other queries, until the next write. */
  readonly #answers = new Map<string, Promise<unknown[]>>();

  constructor(direct: Sql) {
    this.#direct = direct;
  }

  /** The transaction's SQL. Any statement but a read makes it forget the table that it names, or else all of them. */
  get sql(): Required<Sql> {
    const forget = (statement: string) => {
      this.#answers.clear();
      const table = WRITE.exec(statement)?.[1];
      if (table) this.#tables.delete(table);
      else this.#tables.clear();
    };
    return {
      recall: this,
      all: async <Row>(query: string, args: readonly SqlValue[] = []) => {
        if (args.length > MAX_REPEATED_ARGS) return this.#direct.all<Row>(query, args);
        const asked = `${query}${JSON.stringify(args)}`;
        const answer = this.#answers.get(asked) ?? this.#direct.all(query, args);
        this.#answers.set(asked, answer);
        return [...(await answer)] as Row[];
      },
      run: (statement, args) => {
        forget(statement);
        return this.#direct.run(statement, args);
      },
      send: (statement, args) => {
        forget(statement);
        return send(this.#direct, statement, args);
      },
    };
  }

  of(table: string, key: string): KnownRows {
    const known = this.#tables.get(table) ?? new KnownRows(key);
    this.#tables.set(table, known);
    return known;
  }

  /** Inserts a row, or with `key` updates one. `values` begins with one for each of `columns`. */
  async write(table: string, statement: string, columns: string[], values: SqlValue[], key?: SqlValue) {
    this.#answers.clear();
    await send(this.#direct, statement, values);
    const known = this.#tables.get(table);
    if (!known) return;
    const row: Row = {};
    columns.forEach((column, index) => {
      row[column] = storable(values[index]);
    });
    if (key === undefined) known.insert(row);
    else if (known.key in row) this.#tables.delete(table);
    else known.update(key, row);
  }
}

/** The groups of one table's rows that are known whole. */
class KnownRows {
  readonly key: string;
  /** Counts writes, so that an answer which one has overtaken is not kept. */
  version = 0;
  readonly #rows = new Map<SqlValue, Row>();
  /** Inserted and not read since, so they lack what the database fills in. */
  readonly #drafts = new WeakSet<Row>();
  readonly #groups = new Map<Grouping, Map<string, Set<SqlValue>>>();

  constructor(key: string) {
    this.key = key;
  }

  /** Undefined if the database must be asked. */
  rows(grouping: Grouping, group: string, takesDrafts: boolean): Row[] | undefined {
    const keys = this.#groups.get(grouping)?.get(group);
    const rows = keys && [...keys].map((key) => this.#rows.get(key) as Row);
    return takesDrafts || !rows?.some((row) => this.#drafts.has(row)) ? rows : undefined;
  }

  /** A row that any group has brought. */
  row(key: SqlValue): Row | undefined {
    const row = this.#rows.get(key);
    return row && !this.#drafts.has(row) ? row : undefined;
  }

  learn(grouping: Grouping, group: string, rows: Row[]): void {
    const groups = this.#groups.get(grouping) ?? new Map();
    this.#groups.set(grouping, groups);
    for (const row of rows) this.#rows.set(this.#keyOf(row), row);
    groups.set(group, new Set(rows.map((row) => this.#keyOf(row))));
  }

  insert(row: Row): void {
    this.version++;
    this.#drafts.add(row);
    // Its key is the database's to give.
    if (row[this.key] === undefined) this.#groups.clear();
    else this.#replace(undefined, row);
  }

  update(key: SqlValue, changes: Row): void {
    this.version++;
    const before = this.#rows.get(key);
    if (before) {
      const after = { ...before, ...changes };
      if (this.#drafts.has(before)) this.#drafts.add(after);
      this.#replace(before, after);
      return;
    }
    // It is in no known group, but may have entered one.
    for (const { columns, only } of this.#groups.keys()) {
      const conditions = Object.keys(only).filter((column) => column in changes);
      const isOut = conditions.some((column) => changes[column] !== only[column]);
      if (isOut || columns.some((column) => changes[column] === null)) continue;
      if (conditions.length > 0 || columns.some((column) => column in changes)) {
        this.#groups.clear();
        return;
      }
    }
  }

  #replace(before: Row | undefined, after: Row): void {
    const key = this.#keyOf(after);
    this.#rows.set(key, after);
    for (const [grouping, groups] of this.#groups) {
      const [left, entered] = [before ? groupOf(before, grouping) : null, groupOf(after, grouping)];
      if (left !== null) groups.get(left)?.delete(key);
      if (entered !== null) groups.get(entered)?.add(key);
    }
  }

  #keyOf(row: Row): SqlValue {
    return row[this.key] ?? null;
  }
}
