import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Connection } from '../../state/libsql-connection.ts';
import type { Sandbox } from '../support/index.ts';
import { query, startPostgres } from '../support/postgres-server.ts';

export interface Engine {
  /** For each host, the variables that point Reeve at the store. The operator works on the first. */
  hosts: Record<string, string>[];
  /** Crashes its server, if it has one, and waits until that has recovered. */
  crash?(): Promise<void>;
  /** What the engine's own integrity check finds wrong. */
  damage(): Promise<string[]>;
  remove?(): Promise<void>;
}

/** Short enough that a host which is lost in a storm is also found to be. */
export const LEASE_SEC = 10;

const CHECK_TABLES = `SELECT relname || ': ' || msg AS damage FROM pg_class, verify_heapam(oid, check_toast => true)
  WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace`;
/** Raises an error if an index is out of order, or lacks a row of its table. */
const CHECK_INDEXES = `SELECT bt_index_parent_check(oid, heapallindexed => true) FROM pg_class
  WHERE relkind = 'i' AND relnamespace = 'public'::regnamespace`;

export const ENGINES = {
  /** The store is where Reeve puts it by default, which agents' work with git must not disturb. */
  async libsql(box: Sandbox): Promise<Engine> {
    return {
      hosts: [{}],
      async damage() {
        const folder = box.path('../.local/state/reeve');
        const [store, ...others] = readdirSync(folder).filter((name) => name.startsWith('repo-'));
        if (others.length > 0) return [`${others.join(', ')} was begun beside ${store}`];
        const database = new Connection(join(folder, store, 'reeve.db'));
        try {
          const rows = database.all<{ integrity_check: string }>('PRAGMA integrity_check');
          return rows.map((row) => row.integrity_check).filter((verdict) => verdict !== 'ok');
        } finally {
          database.close();
        }
      },
    };
  },

  async postgres(box: Sandbox): Promise<Engine> {
    const { url, start, stop, remove } = await startPostgres();
    return {
      hosts: ['a', 'b'].map((name) => ({
        REEVE_DB: url,
        REEVE_STATE: box.path(`../host-${name}`),
        REEVE_HOST: name,
        REEVE_LEASE_SEC: String(LEASE_SEC),
      })),
      remove,
      crash: () => stop().then(start),
      async damage() {
        await query(url, 'CREATE EXTENSION IF NOT EXISTS amcheck');
        await query(url, CHECK_INDEXES);
        return (await query(url, CHECK_TABLES)).map((row) => row.damage);
      },
    };
  },
};
