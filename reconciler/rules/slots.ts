import { slotsAfter } from '../../specs/cron.ts';
import type { ScheduledRoutine } from '../../state/tables/routines.ts';

type Schedule = Pick<ScheduledRoutine['spec'], 'cron' | 'timezone'>;

const FIRST_WINDOW_MS = 1000;
/** Longer than any change of the clocks. */
const LEAD_MS = 3 * 60 * 60 * 1000;

/**
 * The last `limit` slots after `lastSlotAt` and up to `now`, and the first one after `now`.
 *
 * Slots are only ever walked forward, since only that is right across daylight saving. To keep long
 * downtime cheap, the walk starts a little before `now`, and further back until it has found enough.
 */
export function dueSlots(schedule: Schedule, lastSlotAt: number, now: number, limit: number) {
  for (let windowMs = FIRST_WINDOW_MS; ; windowMs *= 2) {
    const from = Math.max(lastSlotAt, now - windowMs);
    const { slots, nextSlotAt } = walk(schedule, from, now);
    if (from === lastSlotAt || slots.length >= limit) return { slots: slots.slice(-limit), nextSlotAt };
  }
}

function walk({ cron, timezone }: Schedule, from: number, until: number) {
  let ahead = slotsAfter(cron, timezone, from);
  // Begun inside a repeated hour, a walk would double that hour's slots; just after a skipped one, lose them.
  if (!ahead.isHourly && clocksChanged(timezone, from - LEAD_MS, from))
    ahead = slotsAfter(cron, timezone, from - LEAD_MS);
  const slots: number[] = [];
  for (;;) {
    const slotAt = ahead.next();
    if (slotAt <= from) continue;
    if (slotAt > until) return { slots, nextSlotAt: slotAt };
    slots.push(slotAt);
  }
}

function clocksChanged(timeZone: string, from: number, until: number): boolean {
  if (timeZone === 'UTC') return false;
  const format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  const offsetAt = (time: number) => format.formatToParts(time).at(-1)?.value;
  return offsetAt(from) !== offsetAt(until);
}
