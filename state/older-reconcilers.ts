/** Up to format 9 a reconciler does not notice a migration, and would go on writing as if there had been none. */
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ReeveError } from '../specs/errors.ts';
import type { Driver } from './driver.ts';
import { applyMigrations, formatOf } from './migrations/index.ts';

const FIRST_FORMAT_WITH_LEASES = 4;
const MAX_LEASE_WATCH_MS = 10_000;
const LOOK_EVERY_MS = 200;

const LISTENERS = `SELECT pid FROM pg_stat_activity
  WHERE datname = current_database() AND query = 'LISTEN reeve_' || md5(current_schema())`;

/** Null unless a reconciler is at work on a store that is still in `format`. */
export async function refusalToMigrate(
  driver: Driver,
  format: number,
  socketFolder?: string,
): Promise<ReeveError | null> {
  const hasHosts = driver.isShared && format >= FIRST_FORMAT_WITH_LEASES;
  const who = (await listenerIn(socketFolder)) ?? (hasHosts ? await hostAtWork(driver) : undefined);
  // It may be a new one, which has migrated the store meanwhile.
  if (who === undefined || (await formatOf(driver)) !== format) return null;
  return new ReeveError(
    'unavailable',
    `the state database must be migrated from format ${format}, but an older Reeve is reconciling it (${who}). ` +
      'Stop that first, or let it end. Its runs go on, and the next reconciler adopts them. Nothing was changed.',
  );
}

/** Each read migrates the store for itself, and undoes that. A write gets the refusal. */
export function asIfMigrated(driver: Driver, refusal: ReeveError): Driver {
  const { dialect, isShared } = driver;
  return {
    dialect,
    isShared,
    guardFormat: (check) => driver.guardFormat(check),
    read: (body) =>
      driver.write(async (sql, now) => {
        await sql.run('SAVEPOINT unmigrated');
        await applyMigrations(sql, dialect);
        const result = await body(sql, now);
        await sql.run('ROLLBACK TO unmigrated');
        return result;
      }),
    write: () => Promise.reject(refusal),
    close: () => driver.close(),
  };
}

async function listenerIn(folder: string | undefined): Promise<string | undefined> {
  if (folder === undefined || !existsSync(folder)) return undefined;
  for (const name of readdirSync(folder)) {
    const socket = connect(join(folder, name));
    const accepts = await once(socket, 'connect').catch(() => false);
    socket.destroy();
    if (accepts) return `process ${Number.parseInt(name, 10)}`;
  }
  return undefined;
}

/**
 * A pooler or another role hides a host's `LISTEN`, so leases count too. But a lease outlasts its
 * reconciler, and waiting for its end would cost the host its runs. So only one that is renewed counts.
 */
async function hostAtWork(driver: Driver): Promise<string | undefined> {
  const look = () =>
    driver.read(async (sql, now = Date.now()) => ({
      now,
      isListening: (await sql.all(LISTENERS)).length > 0,
      leases: await sql.all<{ name: string; ends: number }>(
        'SELECT name, lease_until AS ends FROM hosts WHERE lease_until > ? ORDER BY lease_until DESC',
        [now],
      ),
    }));
  const first = await look();
  // A lease is renewed while five sixths of it are left, so within a fifth of what is left now.
  const leftMs = (first.leases[0]?.ends ?? first.now) - first.now;
  const deadline = first.now + Math.min(leftMs / 3, MAX_LEASE_WATCH_MS);
  for (let seen = first; ; seen = await look()) {
    const renewed = seen.leases.find(
      ({ name, ends }) => !first.leases.some((was) => was.name === name && was.ends === ends),
    );
    if (renewed) return `host ${renewed.name}`;
    if (seen.now >= deadline) return seen.isListening ? 'a connection that listens for its news' : undefined;
    await sleep(LOOK_EVERY_MS);
  }
}
