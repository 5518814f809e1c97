import type { Notification } from '../../state/tables/notifications.ts';

const MINUTE_SEC = 60;
const HOUR_SEC = 3600;

/** The wait after each failed attempt but the last. Together they outlast a night. */
const RETRY_DELAYS_SEC = [
  ...[10, 30],
  ...[2, 5, 15, 30].map((minutes) => minutes * MINUTE_SEC),
  ...[1, 2, 4, 4, 4].map((hours) => hours * HOUR_SEC),
];

export const MAX_ATTEMPTS = RETRY_DELAYS_SEC.length + 1;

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
  const delaySec = RETRY_DELAYS_SEC[attempts - 1];
  if (delaySec === undefined) return null;
  return Math.max(now + delaySec * 1000, Math.min(askedFor, now + HOUR_SEC * 1000));
}
