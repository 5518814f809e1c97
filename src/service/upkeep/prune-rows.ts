import { setTimeout as sleep } from 'node:timers/promises';
import { STREAMS, sealedFile } from '../../system/logs/files.ts';
import type { Collection } from './gc.ts';
import { issueIsOver, jobIsOver } from './unfinished.ts';

const ROWS_PER_TRANSACTION = 500;

/** The newest event stays, so that its number is never given again: readers keep their place in the log by it. */
export function pruneEvents(gc: Collection, before: number): Promise<number> {
  return prune(gc, before, {
    walk: 'SELECT seq, at FROM events',
    doomed: `events WHERE seq BETWEEN ? AND ? AND at < ? AND seq < (SELECT MAX(seq) FROM events)
      AND ${issueIsOver('events.issue')} AND ${jobIsOver('events.job_id')}`,
  });
}

export function pruneWakes(gc: Collection, before: number): Promise<number> {
  return prune(gc, before, {
    walk: 'SELECT seq, created_at AS at FROM wakes',
    doomed: `wakes WHERE seq BETWEEN ? AND ? AND created_at < ? AND status <> 'queued'
      AND ${issueIsOver('wakes.issue')} AND ${jobIsOver('wakes.job_id')}`,
  });
}

export function pruneNotifications(gc: Collection, before: number): Promise<number> {
  return prune(gc, before, {
    walk: 'SELECT seq, created_at AS at FROM notifications',
    doomed: 'notifications WHERE seq BETWEEN ? AND ? AND ended_at < ?',
  });
}

/** A run's token dies with it, so its requests cannot come again. */
export function pruneRequests(gc: Collection, before: number): Promise<number> {
  return prune(gc, before, {
    walk: 'SELECT seq, created_at AS at FROM runs',
    doomed: `requests WHERE run_id IN (SELECT id FROM runs
      WHERE seq BETWEEN ? AND ? AND ended_at < ? AND ${jobIsOver('runs.job_id')})`,
  });
}

/** The copies of logs that other hosts read. The key is the log's path in a state folder. */
export function pruneSharedLogs(gc: Collection, before: number): Promise<number> {
  const paths = STREAMS.map((stream) => `'runs/' || runs.id || '/${sealedFile(stream)}'`).join(', ');
  return prune(gc, before, {
    walk: 'SELECT seq, created_at AS at FROM runs',
    doomed: `shared_files WHERE path IN (SELECT f.path FROM runs JOIN shared_files f ON f.path IN (${paths})
      WHERE seq BETWEEN ? AND ? AND ended_at < ? AND ${jobIsOver('runs.job_id')})`,
  });
}

/**
 * Follows `walk` a page at a time, until a page has nothing old. `doomed` follows FROM, and is given
 * the page's first and last `seq`, then `before`.
 */
async function prune(
  { store, dryRun, signal }: Collection,
  before: number,
  { walk, doomed }: { walk: string; doomed: string },
): Promise<number> {
  let total = 0;
  for (let after = 0; ; ) {
    signal?.throwIfAborted();
    const page = await store.read((db) =>
      db.all<{ seq: number; at: number }>(`${walk} WHERE seq > ? ORDER BY seq LIMIT ?`, [
        after,
        ROWS_PER_TRANSACTION,
      ]),
    );
    const last = page.findLast(({ at }) => at < before)?.seq;
    if (last === undefined) return total;
    const args = [after + 1, last, before];
    after = last;
    const [found] = await store.read((db) =>
      db.all<{ n: number }>(`SELECT COUNT(*) AS n FROM ${doomed}`, args),
    );
    if (!found?.n) continue;
    total += dryRun ? found.n : await store.write((tx) => tx.run(`DELETE FROM ${doomed}`, args));
    // The write lock is not fair: without a pause, other processes would starve.
    await sleep(2);
  }
}
