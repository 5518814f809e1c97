import { randomUUID } from 'node:crypto';
import { hostTable } from './process/identity.ts';

const TICK_MS = 1000;
/** A longer gap between two ticks is taken for sleep. */
const MAX_GAP_MS = 30_000;
/** File times are coarser than the clocks. */
const TOLERANCE_MS = 1000;

/** A point in time, by a clock that stands still while the host sleeps and that nobody can set. */
export interface Moment {
  /** Two moments can be compared only if they have the same one. */
  clock: string;
  awakeMs: number;
  wallMs: number;
}

const monotonicMs = () => Number(process.hrtime.bigint() / 1_000_000n);

let read: (() => Omit<Moment, 'wallMs'>) | undefined;

export function thisMoment(): Moment {
  read ??= process.platform === 'linux' ? bootClock() : tickingClock();
  return { ...read(), wallMs: Date.now() };
}

/** Linux's monotonic clock leaves sleep out, and all processes of one boot share it. */
function bootClock() {
  const clock = hostTable.boot();
  return () => ({ clock, awakeMs: monotonicMs() });
}

/** On macOS Node's monotonic clock runs on through sleep, so this process has to notice the gaps itself. */
export function tickingClock(source = monotonicMs) {
  const clock = randomUUID();
  let [last, awakeMs] = [source(), 0];
  function tick() {
    const gapMs = source() - last;
    last += gapMs;
    if (gapMs <= MAX_GAP_MS) awakeMs += gapMs;
    return { clock, awakeMs };
  }
  setInterval(tick, TICK_MS).unref();
  return tick;
}

/**
 * The waking time from `start` to an end that only the wall clock recorded. That clock may have jumped
 * before the end or after it, so the end is measured from both sides, and the least that is possible counts.
 */
export function awakeMsUntil(endedAt: number, start: Moment, now: Moment): number {
  const sinceStart = endedAt - start.wallMs;
  if (start.clock !== now.clock) return Math.max(sinceStart, 0);
  const mostMs = now.awakeMs - start.awakeMs;
  const possible = [sinceStart, mostMs - (now.wallMs - endedAt)].filter((ms) => ms > -TOLERANCE_MS);
  return Math.max(Math.min(mostMs, ...possible), 0);
}
