import type { Sql, SqlValue } from './driver.ts';
import { batchesOf, padded, placeholders } from './lists.ts';
import { type Grouping, groupName, groupOf, type Row } from './recall.ts';

/** One value for each field of a lookup. With a null it finds nothing. */
type Values = readonly SqlValue[];

const valuesOf = (each: SqlValue | Values): Values =>
  typeof each === 'object' && each !== null ? each : [each];
const bySeq = (a: Row, b: Row) => Number(a.seq ?? 0) - Number(b.seq ?? 0);

interface Source<R> {
  table: string;
  key: string;
  decode(rows: Row[]): R[];
}

/**
 * Finds a table's rows by the values of some of its fields, for any number of values at once. Inside a write it
 * asks the database only for what the transaction does not know yet.
 */
export class Lookup<R> {
  readonly #source: Source<R>;
  readonly #grouping: Grouping;
  readonly #isByKey: boolean;
  /** By the lengths of their lists. */
  readonly #statements = new Map<string, string>();
  #statementForOne: string | undefined;

  constructor(source: Source<R>, grouping: Grouping) {
    const { columns, only } = grouping;
    this.#source = source;
    this.#grouping = grouping;
    this.#isByKey = columns.join() === source.key && Object.keys(only).length === 0;
  }

  /** Oldest first. */
  async find(sql: Sql, ...values: Values): Promise<R[]> {
    if (values.includes(null)) return [];
    return this.#source.decode(await (sql.recall ? this.#rows(sql, [values]) : this.#one(sql, values)));
  }

  /** For a lookup by one field, each of `sought` may be the bare value. */
  async findAll(sql: Sql, sought: readonly (SqlValue | Values)[]): Promise<R[]> {
    const [only = null] = sought;
    if (sought.length <= 1) return this.find(sql, ...valuesOf(only));
    return this.#source.decode(await this.#rows(sql, sought));
  }

  async has(sql: Sql, ...values: Values): Promise<boolean> {
    return (await this.#rows(sql, [values], true)).length > 0;
  }

  /** Makes sure that the transaction knows these, so that later finds cost no round trip. */
  async readAhead(sql: Sql, sought: readonly (SqlValue | Values)[]): Promise<void> {
    if (sql.recall) await this.#rows(sql, sought);
  }

  /** With one group and nothing recalled, there is nothing to sort out. */
  async #one(sql: Sql, values: Values): Promise<Row[]> {
    this.#statementForOne ??= this.#statement(values.map(() => 1));
    return (await sql.all<Row>(this.#statementForOne, values)).sort(bySeq);
  }

  async #rows(sql: Sql, sought: readonly (SqlValue | Values)[], takesDrafts = false): Promise<Row[]> {
    const grouping = this.#grouping;
    const known = sql.recall?.of(this.#source.table, this.#source.key);
    const groups = new Map<string, Row[]>();
    const missing: Values[] = [];
    const unknown = new Map<string | null, Row[]>();
    for (const each of sought) {
      const values = valuesOf(each);
      if (values.includes(null)) continue;
      const name = groupName(values);
      if (groups.has(name)) continue;
      const row = this.#isByKey && known?.row(values[0] ?? null);
      const recalled = row ? [row] : known?.rows(grouping, name, takesDrafts);
      const rows = recalled ?? [];
      groups.set(name, rows);
      if (recalled) continue;
      missing.push(values);
      unknown.set(name, rows);
    }
    if (missing.length > 0) {
      const version = known?.version;
      // With several fields an answer may have rows of groups that were not sought, or that another batch has too.
      await Promise.all(
        batchesOf(missing).map(async (batch) => {
          const own = new Set<string | null>(batch.map(groupName));
          for (const row of await this.#ask(sql, batch)) {
            const name = groupOf(row, grouping);
            if (own.has(name)) unknown.get(name)?.push(row);
          }
        }),
      );
      if (known && known.version === version)
        for (const [name, rows] of unknown) known.learn(grouping, name as string, rows);
    }
    return [...groups.values()].flat().sort(bySeq);
  }

  #ask(sql: Sql, batch: Values[]): Promise<Row[]> {
    const lists = this.#grouping.columns.map((_, index) =>
      padded([...new Set(batch.map((values) => values[index] ?? null))]),
    );
    return sql.all(this.#statement(lists.map(({ length }) => length)), lists.flat());
  }

  #statement(lengths: number[]): string {
    const { columns, only } = this.#grouping;
    const shape = lengths.join();
    let statement = this.#statements.get(shape);
    if (statement === undefined) {
      const conditions = [
        ...lengths.map(
          (length, index) => `${columns[index]} ${length > 1 ? `IN (${placeholders(length)})` : '= ?'}`,
        ),
        // Spelt out, or no partial index is used.
        ...Object.entries(only).map(
          ([column, value]) => `${column} ${value === null ? 'IS NULL' : `= '${value}'`}`,
        ),
      ];
      const limit = this.#isByKey && shape === '1' ? ' LIMIT 1' : '';
      statement = `SELECT * FROM ${this.#source.table} WHERE ${conditions.join(' AND ')}${limit}`;
      this.#statements.set(shape, statement);
    }
    return statement;
  }
}
