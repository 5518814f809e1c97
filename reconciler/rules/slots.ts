import { CronExpressionParser } from 'cron-parser';
import type { RoutineSpec } from '../../specs/kinds/routine.ts';

type Schedule = Pick<RoutineSpec, 'cron' | 'timezone'>;

const FIRST_WINDOW_MS = 1000;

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
    // The first slot of a walk from an arbitrary time may be a repeat of the hour before, so one is spare.
    if (from === lastSlotAt || slots.length > limit) return { slots: slots.slice(-limit), nextSlotAt };
  }
}

function walk({ cron, timezone }: Schedule, from: number, until: number) {
  const expression = CronExpressionParser.parse(cron, { currentDate: from, tz: timezone });
  const slots: number[] = [];
  for (;;) {
    const slotAt = expression.next().getTime();
    if (slotAt > until) return { slots, nextSlotAt: slotAt };
    slots.push(slotAt);
  }
}
