import type { SqlValue } from './driver.ts';

const MAX_KEYS = 512;

/** Asks about any number of keys in a few queries, side by side. `query` is given the list to put after `IN`. */
export async function inBatches<Row>(
  keys: (string | null)[],
  query: (list: string, args: SqlValue[]) => Promise<Row[]>,
): Promise<Row[]> {
  const batches = batchesOf([...new Set(keys)].filter((key) => key !== null)).map(padded);
  return (await Promise.all(batches.map((args) => query(`(${placeholders(args.length)})`, args)))).flat();
}

export function batchesOf<T>(items: readonly T[], size = MAX_KEYS): T[][] {
  const batches = [];
  for (let start = 0; start < items.length; start += size) batches.push(items.slice(start, start + size));
  return batches;
}

/** To a power of two, so that few distinct statements are ever prepared. */
export function padded(list: SqlValue[]): SqlValue[] {
  if (list.length <= 2) return list;
  return Array.from({ length: 2 ** Math.ceil(Math.log2(list.length)) }, (_, index) => list[index] ?? null);
}

export function placeholders(count: number): string {
  return Array(count).fill('?').join(', ');
}
