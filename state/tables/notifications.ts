import type { NotificationEvent } from '../../specs/notification-events.ts';
import type { Sql } from '../driver.ts';
import type { Snapshot } from '../store.ts';
import { Table } from '../table.ts';

/** One piece of news for one target, from the change that caused it until it is delivered or given up. */
export interface Notification {
  seq: number;
  id: string;
  /** A name in the Fleet's `notifications`. Its URL may be a secret, and is never stored here. */
  target: string;
  event: NotificationEvent;
  message: string;
  /** What a person can do about it. */
  remedy: string | null;
  agent: string | null;
  issue: string | null;
  jobId: string | null;
  runId: string | null;
  /** The id of the call, approval or revision. */
  subject: string | null;
  status: 'pending' | 'delivered' | 'failed' | 'cancelled';
  /** Counted as each begins, so one that a crash cuts off counts too. */
  attempts: number;
  /** When the next attempt may begin. A sender claims it by moving this past its own time limit. */
  dueAt: number | null;
  /** Why the last attempt failed, or why it was cancelled. */
  error: string | null;
  createdAt: number;
  endedAt: number | null;
}

export const notifications = new Table<Notification>('notifications', { noun: 'notification', key: 'id' });

/** The oldest that a target has yet to be sent. The rest of a long backlog waits behind them. */
export function pendingFor(sql: Sql, target: string): Promise<Notification[]> {
  return notifications.select(sql, "WHERE status = 'pending' AND target = ? ORDER BY seq LIMIT 200", [
    target,
  ]);
}

/** What waits for a target, and what was given up since it last took one. Oldest first. */
export function undelivered(sql: Snapshot, target: string): Promise<Notification[]> {
  const lastTaken =
    "SELECT COALESCE(MAX(ended_at), 0) FROM notifications WHERE target = ? AND status = 'delivered' AND ended_at <= ?";
  return notifications.select(
    sql,
    `WHERE target = ? AND (status = 'pending' OR (status = 'failed' AND ended_at >= (${lastTaken}))) ORDER BY seq`,
    [target, target, sql.now],
  );
}

export async function targetsDue(sql: Sql, now: number): Promise<string[]> {
  const query = "SELECT DISTINCT target FROM notifications WHERE status = 'pending' AND due_at <= ?";
  return (await sql.all<{ target: string }>(query, [now])).map(({ target }) => target);
}
