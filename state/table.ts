import { ReeveError } from '../specs/errors.ts';
import type { Sql, SqlValue } from './driver.ts';

type Field<R> = keyof R & string;

interface Layout<R> {
  /** What one row is called in a message. */
  noun: string;
  key: Field<R>;
  json?: readonly Field<R>[];
  flags?: readonly Field<R>[];
}

/** A record before it is stored: the database gives `seq`, and a field left out is null. */
export type Draft<R> = {
  [F in keyof R as F extends 'seq' ? never : null extends R[F] ? never : F]: R[F];
} & Partial<Omit<R, 'seq'>>;

/** Maps one table's rows to records: `snake_case` to `camelCase`, JSON text to values, 0 and 1 to flags. */
export class Table<R extends object> {
  readonly name: string;
  readonly #layout: Layout<R>;
  readonly #json: ReadonlySet<string>;
  readonly #flags: ReadonlySet<string>;

  constructor(name: string, layout: Layout<R>) {
    this.name = name;
    this.#layout = layout;
    this.#json = new Set(layout.json);
    this.#flags = new Set(layout.flags);
  }

  /** `clause` follows `FROM table`. It is always written in the source; values go in `args`. */
  select(sql: Sql, clause: string, args: readonly SqlValue[] = []): Promise<R[]> {
    return this.query(sql, `SELECT ${this.name}.* FROM ${this.name} ${clause}`, args);
  }

  async query(sql: Sql, query: string, args: readonly SqlValue[] = []): Promise<R[]> {
    return (await sql.all<Record<string, SqlValue>>(query, args)).map((row) => this.#decode(row));
  }

  /** Selects by many keys in a few queries. `clause` is given the list to put after `IN`. */
  async selectIn(sql: Sql, keys: (string | null)[], clause: (list: string) => string): Promise<R[]> {
    return inBatches(keys, (list, args) => this.select(sql, clause(list), args));
  }

  async first(sql: Sql, clause: string, args: readonly SqlValue[] = []): Promise<R | null> {
    return (await this.select(sql, `${clause} LIMIT 1`, args))[0] ?? null;
  }

  async find(sql: Sql, key: SqlValue): Promise<R | null> {
    return key === null ? null : this.first(sql, `WHERE ${columnOf(this.#layout.key)} = ?`, [key]);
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
    const { columns, values } = this.#encode(draft);
    await sql.run(
      `INSERT INTO ${this.name} (${columns.join(', ')}) VALUES (${placeholders(values.length)})`,
      values,
    );
  }

  async update(sql: Sql, key: SqlValue, changes: Partial<R>): Promise<void> {
    if (key === null) return;
    const { columns, values } = this.#encode(changes);
    if (columns.length === 0) return;
    const assignments = columns.map((column) => `${column} = ?`).join(', ');
    const where = `${columnOf(this.#layout.key)} = ?`;
    await sql.run(`UPDATE ${this.name} SET ${assignments} WHERE ${where}`, [...values, key]);
  }

  #encode(record: object): { columns: string[]; values: SqlValue[] } {
    const entries = Object.entries(record).filter(([, value]) => value !== undefined);
    return {
      columns: entries.map(([field]) => columnOf(field)),
      values: entries.map(([field, value]) => {
        if (value === null) return null;
        if (this.#json.has(field)) return JSON.stringify(value);
        return this.#flags.has(field) ? Number(value) : value;
      }),
    };
  }

  #decode(row: Record<string, SqlValue>): R {
    const record: Record<string, unknown> = {};
    for (const column in row) {
      const field = fieldOf(column);
      const value = row[column];
      if (this.#flags.has(field)) record[field] = Boolean(value);
      else record[field] = typeof value === 'string' && this.#json.has(field) ? JSON.parse(value) : value;
    }
    return record as R;
  }
}

const MAX_KEYS = 512;

/** Lists are padded to a power of two, so that few distinct statements are ever prepared. */
export async function inBatches<Row>(
  keys: (string | null)[],
  query: (list: string, args: SqlValue[]) => Promise<Row[]>,
): Promise<Row[]> {
  const distinct = [...new Set(keys)].filter((key) => key !== null);
  const batches: Row[][] = [];
  for (let start = 0; start < distinct.length; start += MAX_KEYS) {
    const batch = distinct.slice(start, start + MAX_KEYS);
    const size = 2 ** Math.ceil(Math.log2(batch.length));
    const args = Array.from({ length: size }, (_, index) => batch[index] ?? null);
    batches.push(await query(`(${placeholders(size)})`, args));
  }
  return batches.flat();
}

function placeholders(count: number): string {
  return Array(count).fill('?').join(', ');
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
