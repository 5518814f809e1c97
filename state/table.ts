import { ReeveError } from '../specs/errors.ts';
import { type Sql, type SqlValue, send } from './driver.ts';
import { inBatches, placeholders } from './lists.ts';
import { Lookup } from './lookup.ts';
import type { Row } from './recall.ts';

type Field<R> = keyof R & string;

interface Layout<R> {
  /** What one row is called in a message. */
  noun: string;
  key: Field<R>;
  json?: readonly Field<R>[];
  /** A JSON field that may be large, and that no reader changes. Its last value is parsed only once. */
  frozen?: Field<R>;
  flags?: readonly Field<R>[];
  /** The numbers that need not be whole. */
  fractions?: readonly Field<R>[];
}

/** A record before it is stored: the database gives `seq`, and a field left out is null. */
export type Draft<R> = {
  [F in keyof R as F extends 'seq' ? never : null extends R[F] ? never : F]: R[F];
} & Partial<Omit<R, 'seq'>>;

/** Maps one table's rows to records: `snake_case` to `camelCase`, JSON text to values, 0 and 1 to flags. */
export class Table<R extends object> {
  readonly name: string;
  readonly byKey: Lookup<R>;
  readonly #layout: Layout<R>;
  readonly #json: ReadonlySet<string>;
  readonly #flags: ReadonlySet<string>;
  readonly #nothingWritten: Written = { columns: [], next: new Map() };
  readonly #blanks = new Map<string, { fields: string[]; record: Record<string, unknown> }>();
  #lastFrozen: { text: string; value: unknown } | undefined;

  constructor(name: string, layout: Layout<R>) {
    this.name = name;
    this.#layout = layout;
    this.#json = new Set(layout.json);
    this.#flags = new Set(layout.flags);
    this.byKey = this.lookup([layout.key]);
  }

  /** Neither `fields` nor those of `only` may have a default in the database. */
  lookup(fields: Field<R>[], only: { [F in Field<R>]?: R[F] & (string | null) } = {}): Lookup<R> {
    const { name: table } = this;
    const decode = (rows: Row[]) => this.#decode(rows, table);
    const conditions = Object.entries(only).map(([field, value]) => [columnOf(field), value]);
    return new Lookup(
      { table, key: columnOf(this.#layout.key), decode },
      { columns: fields.map(columnOf), only: Object.fromEntries(conditions) },
    );
  }

  /** `clause` follows `FROM table`. It is always written in the source; values go in `args`. */
  select(sql: Sql, clause: string, args: readonly SqlValue[] = []): Promise<R[]> {
    return this.query(sql, `SELECT ${this.name}.* FROM ${this.name} ${clause}`, args);
  }

  async query(sql: Sql, query: string, args: readonly SqlValue[] = []): Promise<R[]> {
    return this.#decode(await sql.all(query, args), query);
  }

  /** Selects by many keys in a few queries. `clause` is given the list to put after `IN`. */
  async selectIn(sql: Sql, keys: (string | null)[], clause: (list: string) => string): Promise<R[]> {
    return inBatches(keys, (list, args) => this.select(sql, clause(list), args));
  }

  async first(sql: Sql, clause: string, args: readonly SqlValue[] = []): Promise<R | null> {
    return (await this.select(sql, `${clause} LIMIT 1`, args))[0] ?? null;
  }

  async find(sql: Sql, key: SqlValue): Promise<R | null> {
    return key === null ? null : ((await this.byKey.find(sql, key))[0] ?? null);
  }

  async get(sql: Sql, key: string | number): Promise<R> {
    const record = await this.find(sql, key);
    if (record) return record;
    const { noun } = this.#layout;
    throw new ReeveError('not_found', `no ${noun} "${key}". See them with: reeve get ${noun}s`);
  }

  async count(sql: Sql, clause: string, args: readonly SqlValue[] = []): Promise<number> {
    const [row] = await sql.all<{ n: number }>(`SELECT COUNT(*) AS n FROM ${this.name} ${clause}`, args);
    return row?.n ?? 0;
  }

  async insert(sql: Sql, draft: Draft<R>): Promise<void> {
    const { written, values } = this.#encode(draft);
    written.insert ??= `INSERT INTO ${this.name} (${written.columns.join(', ')}) VALUES (${placeholders(values.length)})`;
    await this.#write(sql, written.insert, written.columns, values);
  }

  async update(sql: Sql, key: SqlValue, changes: Partial<R>): Promise<void> {
    if (key === null) return;
    const { written, values } = this.#encode(changes);
    if (values.length === 0) return;
    written.update ??= `UPDATE ${this.name} SET ${written.columns.join(' = ?, ')} = ? WHERE ${columnOf(this.#layout.key)} = ?`;
    values.push(key);
    await this.#write(sql, written.update, written.columns, values, key);
  }

  #write(sql: Sql, statement: string, columns: string[], values: SqlValue[], key?: SqlValue) {
    return sql.recall?.write(this.name, statement, columns, values, key) ?? send(sql, statement, values);
  }

  #encode(record: object): { written: Written; values: SqlValue[] } {
    let written = this.#nothingWritten;
    const values: SqlValue[] = [];
    for (const field in record) {
      const value = (record as Record<string, SqlValue | undefined>)[field];
      if (value === undefined) continue;
      written = written.next.get(field) ?? extend(written, field);
      if (value === null) values.push(null);
      else if (this.#json.has(field)) values.push(JSON.stringify(value));
      else if (typeof value === 'number' && !Number.isSafeInteger(value))
        values.push(this.#fit(field, value));
      else values.push(this.#flags.has(field) ? Number(value) : value);
    }
    return { written, values };
  }

  /** A time or a count from outside may be any number, and PostgreSQL refuses one that its column cannot hold. */
  #fit(field: string, value: number): number {
    if (this.#layout.fractions?.includes(field as Field<R>) || !Number.isFinite(value)) return value;
    return Math.sign(value) * Math.min(Math.round(Math.abs(value)), Number.MAX_SAFE_INTEGER);
  }

  /** Each record starts as a copy of one blank: a wide object that is built field by field is slow to use. */
  #decode(rows: Row[], query: string): R[] {
    if (!rows[0]) return [];
    const columns = Object.keys(rows[0]);
    let blank = this.#blanks.get(query);
    if (blank?.fields.length !== columns.length) {
      const fields = columns.map(fieldOf);
      const record = Object.fromEntries(
        fields.map((field) => [field, this.#flags.has(field) ? false : null]),
      );
      blank = { fields, record };
      this.#blanks.set(query, blank);
    }
    const { fields, record: empty } = blank;
    return rows.map((row) => {
      const record = { ...empty };
      Object.values(row).forEach((value, index) => {
        const field = fields[index];
        if (value === null || field === undefined) return;
        if (this.#flags.has(field)) record[field] = Boolean(value);
        else
          record[field] =
            typeof value === 'string' && this.#json.has(field) ? this.#parse(field, value) : value;
      });
      return record as R;
    });
  }

  #parse(field: string, text: string): unknown {
    if (field !== this.#layout.frozen) return JSON.parse(text);
    if (text !== this.#lastFrozen?.text) this.#lastFrozen = { text, value: JSON.parse(text) };
    return this.#lastFrozen.value;
  }
}

/** A list of columns that has been written, with its statements. `next` leads to the lists one longer. */
interface Written {
  columns: string[];
  next: Map<string, Written>;
  insert?: string;
  update?: string;
}

function extend(written: Written, field: string): Written {
  const longer = { columns: [...written.columns, columnOf(field)], next: new Map() };
  written.next.set(field, longer);
  return longer;
}

const columnOf = memoised((field) => field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`));
const fieldOf = memoised((column) => column.replace(/_([a-z])/g, (_, letter) => letter.toUpperCase()));

function memoised(convert: (name: string) => string): (name: string) => string {
  const known = new Map<string, string>();
  return (name) => {
    const converted = known.get(name) ?? convert(name);
    known.set(name, converted);
    return converted;
  };
}
