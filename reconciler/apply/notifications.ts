import { hears } from '../../specs/notification-events.ts';
import { oneLine } from '../../specs/printable.ts';
import type { Tx } from '../../state/store.ts';
import { type Notification, notifications } from '../../state/tables/notifications.ts';
import { fleetSpec } from '../../state/tables/resources.ts';

const MAX_MESSAGE_LENGTH = 1500;

type News = Pick<Notification, 'event' | 'message'> &
  Partial<Pick<Notification, 'remedy' | 'agent' | 'issue' | 'jobId' | 'runId' | 'subject'>>;

/**
 * Stores the news for each target that wants it now. It commits with the change that it tells of, so no
 * crash loses it, and a target that is declared later hears nothing of it.
 */
export async function notify(tx: Tx, news: News): Promise<void> {
  for (const [target, { events }] of Object.entries((await fleetSpec(tx)).notifications)) {
    if (!hears(events, news.event)) continue;
    await notifications.insert(tx, {
      ...news,
      id: tx.newId('notification'),
      target,
      message: oneLine(news.message, MAX_MESSAGE_LENGTH),
      status: 'pending',
      attempts: 0,
      dueAt: tx.now,
      createdAt: tx.now,
    });
  }
}

/** Calls off all that are unsent, or those about one issue. */
export async function cancelNotifications(tx: Tx, reason: string, issue?: string): Promise<void> {
  const cancel =
    "UPDATE notifications SET status = 'cancelled', due_at = NULL, error = ?, ended_at = ? WHERE status = 'pending'";
  if (issue === undefined) await tx.run(cancel, [reason, tx.now]);
  else await tx.run(`${cancel} AND issue = ?`, [reason, tx.now, issue]);
}
