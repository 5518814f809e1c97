import type { Notification } from '../../state/tables/notifications.ts';

/** With the waits between them, they outlast a night. */
export const MAX_ATTEMPTS = 12;

/** The wait after each of the first failed attempts. After the rest it is the longest. */
const FIRST_DELAYS_SEC = [10, 30, ...[2, 5, 15, 30, 60, 120].map((minutes) => minutes * 60)];
const LONGEST_DELAY_SEC = 4 * 60 * 60;
const MAX_ASKED_DELAY_MS = 60 * 60 * 1000;

/** Those that may be sent now, of one target's that are pending. "Mended" never overtakes "failed". */
export function sendable(pending: Notification[], now: number): Notification[] {
  const threads = new Set<string>();
  return pending.filter((notification) => {
    const thread = threadOf(notification);
    const isFirst = !threads.has(thread);
    threads.add(thread);
    return isFirst && (notification.dueAt ?? now) <= now;
  });
}

function threadOf({ event, agent, issue }: Notification): string {
  return `${event.split('.')[0]} ${issue ?? agent}`;
}

/** When to try again after `attempts` have failed, or null to give up. A target may ask for up to an hour. */
export function nextAttemptAt(attempts: number, now: number, askedFor = 0): number | null {
  if (attempts >= MAX_ATTEMPTS) return null;
  const delaySec = FIRST_DELAYS_SEC[attempts - 1] ?? LONGEST_DELAY_SEC;
  return Math.max(now + delaySec * 1000, Math.min(askedFor, now + MAX_ASKED_DELAY_MS));
}
