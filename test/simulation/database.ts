import { takeLease } from '../../reconciler/stages/hosts.ts';
import { openStore } from '../../state/open.ts';
import type { Environment, Store, Tx } from '../../state/store.ts';

export const EMBEDDED = ':memory:';
export const HOST = 'simulation';
const CENTURY_MS = 100 * 365 * 24 * 60 * 60_000;

let current: Environment;
const stores = new Map<string, Store>();

/**
 * An empty store on the given clock and dice. Migrating and preparing statements cost more than a seed
 * does, so one connection serves every seed of a process, one seed at a time.
 */
export async function emptyStore(location: string, environment: Environment): Promise<Store> {
  current = environment;
  const store =
    stores.get(location) ??
    (await openStore(location, { now: () => current.now(), random: () => current.random() }));
  stores.set(location, store);
  await store.write(empty);
  if (store.isShared) await takeLease(store, { name: HOST, labels: {}, capacity: null }, HOST, CENTURY_MS);
  return store;
}

export async function closeStores(): Promise<void> {
  for (const store of stores.values()) await store.close();
  stores.clear();
}

async function empty(tx: Tx): Promise<void> {
  const tables = await tx.all<{ name: string }>(
    tx.isShared
      ? 'SELECT tablename AS name FROM pg_tables WHERE schemaname = current_schema()'
      : "SELECT name FROM sqlite_master WHERE type = 'table'",
  );
  const names = tables.map(({ name }) => name).filter((name) => name !== 'migrations');
  if (tx.isShared) await tx.run(`TRUNCATE ${names.join(', ')} RESTART IDENTITY`);
  else for (const name of names) await tx.run(`DELETE FROM ${name}`);
  await tx.run('INSERT INTO sync (id, generation) VALUES (1, 0)');
}
