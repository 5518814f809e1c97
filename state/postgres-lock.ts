import { hostname } from 'node:os';
import pg from 'pg';
import type { Sql } from './driver.ts';
import { Unusable } from './postgres-refusals.ts';

/** Unless the URL or the server sets `lock_timeout`. It ends before the client's own wait, which could not say why. */
const LOCK_WAIT_MS = 25_000;

/** A transaction that has spent this long on round trips gives the lock up, if a nearer writer is waiting for it. */
export const MAX_TRAVEL_MS = 10_000;

export const WAIT_FAILED = '55P03';

const KEYS = ["hashtext('reeve')", 'hashtext(current_schema())'];

const OF_THE_LOCK = `l.locktype = 'advisory' AND l.objsubid = 2 AND l.classid = ${KEYS[0]}::oid AND l.objid = ${KEYS[1]}::oid
  AND l.database = (SELECT oid FROM pg_database WHERE datname = current_database())`;

const NAME = "current_setting('application_name')";

/**
 * Its last answer has a row if a writer waits whose round trips take under half as long, or who does not say.
 * Two hosts that gave way to each other over the same revision would never apply it.
 */
export function nearerWaiters(tripMs: number): string {
  return `SELECT pg_stat_clear_snapshot();
    SELECT 1 FROM pg_locks l LEFT JOIN pg_stat_activity a ON a.pid = l.pid WHERE ${OF_THE_LOCK} AND NOT l.granted
      AND COALESCE(substring(a.application_name FROM '([0-9]{1,9}) ms away')::int, 0) < ${tripMs / 2} LIMIT 1`;
}

/**
 * Rules read and then write, which PostgreSQL's default isolation would let two hosts do at once. So
 * writers take turns under one lock for the schema, as they do in the embedded store. It also covers
 * migrations, and makes events commit in the order of their numbers. A session's name says how far away it is while
 * it waits, and who it is once it holds the lock.
 */
export function takeLock(tripMs: number, host = hostname()): string {
  const signature = pg.escapeLiteral(` (process ${process.pid} on host ${host})`);
  return `SELECT set_config('application_name', ${NAME} || ' (${Math.round(tripMs)} ms away)', true),
      CASE current_setting('lock_timeout') WHEN '0' THEN set_config('lock_timeout', '${LOCK_WAIT_MS}', true) END;
    SELECT pg_advisory_xact_lock(${KEYS.join(', ')});
    SELECT set_config('application_name', regexp_replace(${NAME}, ' [(][^(]*$', '') || ${signature}, true)`;
}

/** Why a wait for the lock has failed. */
export async function heldByAnother(sql: Sql): Promise<Unusable> {
  const [holder] = await sql.all<{ name: string; pid: number }>(
    `SELECT a.application_name AS name, a.pid FROM pg_locks l JOIN pg_stat_activity a ON a.pid = l.pid
     WHERE ${OF_THE_LOCK} AND l.granted`,
  );
  const waited = "the wait for the store's write lock ran out, and nothing was changed";
  if (!holder) return new Unusable(`${waited}. The lock is free now, so try again.`);
  return new Unusable(
    `${waited}. It is held by ${holder.name || 'another program'}, in session ${holder.pid}. ` +
      'Try again. If it goes on, stop that process or mend its connection to the database.',
  );
}

export function tooFarAway(travelMs: number): Unusable {
  return new Unusable(
    `one transaction spent ${Math.round(travelMs / 1000)} s on round trips while a nearer writer waited, so it ` +
      "gave up the store's write lock and changed nothing. Mend this host's connection to the database, or leave the work to a nearer host.",
  );
}
