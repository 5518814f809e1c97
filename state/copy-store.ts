import type { Sql, SqlValue } from './driver.ts';
import { placeholders } from './lists.ts';

const ROWS_AT_ONCE = 200;

/**
 * Copies every row of an embedded store into an empty PostgreSQL one of the same format. Resolves to the counts.
 * Only a shared store has shared files, and those that it was given already stay.
 */
export async function copyStore(from: Sql, to: Sql): Promise<Record<string, number>> {
  const tables = await from.all<{ name: string }>(
    "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite_%' AND name NOT IN ('migrations', 'shared_files') ORDER BY name",
  );
  const counts: Record<string, number> = {};
  for (const { name } of tables) {
    // A migration may have put a first row there.
    await to.run(`DELETE FROM ${name}`);
    counts[name] = await copyTable(from, to, name);
  }
  return counts;
}

async function copyTable(from: Sql, to: Sql, table: string): Promise<number> {
  const columns = (await from.all<{ name: string }>('SELECT name FROM pragma_table_info(?)', [table])).map(
    ({ name }) => name,
  );
  const page = `SELECT rowid AS place, * FROM ${table} WHERE rowid > ? ORDER BY rowid LIMIT ${ROWS_AT_ONCE}`;
  let [copied, place] = [0, 0];
  for (;;) {
    const rows = await from.all<Record<string, SqlValue>>(page, [place]);
    if (rows.length === 0) break;
    const tuples = rows.map(() => `(${placeholders(columns.length)})`).join(', ');
    const values = rows.flatMap((row) => columns.map((column) => row[column] ?? null));
    copied += await to.run(`INSERT INTO ${table} (${columns.join(', ')}) VALUES ${tuples}`, values);
    place = Number(rows.at(-1)?.place);
  }
  if (copied > 0 && columns.includes('seq')) {
    await to.all(`SELECT setval(pg_get_serial_sequence('${table}', 'seq'), MAX(seq)) FROM ${table}`);
  }
  return copied;
}
