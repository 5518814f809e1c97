import type { SqlValue } from '../../../state/driver.ts';
import type { Snapshot } from '../../../state/store.ts';
import type { Table } from '../../../state/table.ts';

/** How much of each history a description holds. The lists have the rest. */
export const RECENT = 10;

/** The newest rows that meet `condition`, oldest first. */
export async function recent<Row extends object>(
  db: Snapshot,
  table: Table<Row>,
  condition: string,
  ...args: SqlValue[]
): Promise<Row[]> {
  return (await table.select(db, `WHERE ${condition} ORDER BY seq DESC LIMIT ${RECENT}`, args)).reverse();
}
