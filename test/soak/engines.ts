import { join } from 'node:path';
import { Connection } from '../../state/libsql-connection.ts';
import { query, startPostgres } from '../support/postgres-server.ts';

export interface Engine {
  /** The variables that point Reeve at it. */
  env: Record<string, string>;
  /** Crashes its server, if it has one, and waits until that has recovered. */
  crash?(): Promise<void>;
  /** What the engine's own integrity check finds wrong. */
  damage(): Promise<string[]>;
  remove?(): Promise<void>;
}

const CHECK_TABLES = `SELECT relname || ': ' || msg AS damage FROM pg_class, verify_heapam(oid, check_toast => true)
  WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace`;
/** Raises an error if an index is out of order, or lacks a row of its table. */
const CHECK_INDEXES = `SELECT bt_index_parent_check(oid, heapallindexed => true) FROM pg_class
  WHERE relkind = 'i' AND relnamespace = 'public'::regnamespace`;

export const ENGINES = {
  async libsql(stateDir: string): Promise<Engine> {
    return {
      env: {},
      async damage() {
        const database = new Connection(join(stateDir, 'reeve.db'));
        try {
          const rows = database.all<{ integrity_check: string }>('PRAGMA integrity_check');
          return rows.map((row) => row.integrity_check).filter((verdict) => verdict !== 'ok');
        } finally {
          database.close();
        }
      },
    };
  },

  async postgres(): Promise<Engine> {
    const { url, start, stop, remove } = await startPostgres();
    return {
      env: { REEVE_DB: url },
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
