import { openStore } from '../../state/open.ts';
import type { Environment, Store } from '../../state/store.ts';

let current: Environment;
let shared: Store | undefined;

/**
 * An empty store on the given clock and dice. Migrating and preparing statements cost more than a seed
 * does, so one connection serves every seed of a process, one seed at a time.
 */
export async function emptyStore(environment: Environment): Promise<Store> {
  current = environment;
  shared ??= await openStore(':memory:', { now: () => current.now(), random: () => current.random() });
  await shared.write(async (tx) => {
    const tables = await tx.all<{ name: string }>(
      "SELECT name FROM sqlite_master WHERE type = 'table' AND name <> 'migrations'",
    );
    for (const { name } of tables) await tx.run(`DELETE FROM ${name}`);
    await tx.run('INSERT INTO sync (id, generation) VALUES (1, 0)');
  });
  return shared;
}
