import type { SqlValue } from './driver.ts';
import type { Snapshot, Tx } from './store.ts';
import { type AgentHold, agentStates, agentsWithHolds } from './tables/agents.ts';
import { fleetSpec } from './tables/resources.ts';

/** A clock that steps back by less is waited for. */
const MAX_STEP_BACK_MS = 4 * 60 * 60 * 1000;
/** The longest that Reeve puts anything off by itself, without storing since when. */
const LONGEST_CLAIM_MS = 24 * 60 * 60 * 1000;

/** Whether a time that was stored as the present can only have come from a clock that was wrong. */
export function isAhead(time: number, now: number): boolean {
  return time > now + MAX_STEP_BACK_MS;
}

/** Live rows that wait for a time, and how to mend those that were written by a clock which was ahead. */
interface Wait {
  table: string;
  /** `:ahead` is the first time that cannot have been yet, and `:beyond` the first that no claim reaches. */
  where: string;
  /** `:then` is the last moment before the clock went wrong. */
  set: string;
}

/** A delay keeps its length, and counts from now. A provider's own time, which that clock saw as past, stands. */
const delayed = (until: string, since: string) =>
  `${until} = CASE WHEN ${until} >= ${since} THEN ${until} - ${since} + :now ELSE ${until} END, ${since} = :now`;

/** A timer and a run's deadline need no entry: the first mends itself, and the second has its supervisor. */
const WAITS: Wait[] = [
  { table: 'routines', where: 'last_slot_at > :ahead', set: 'last_slot_at = :then, next_slot_at = NULL' },
  {
    table: 'wakes',
    where: "status = 'queued' AND created_at > :ahead",
    set: delayed('not_before', 'created_at'),
  },
  {
    table: 'calls',
    where: "status IN ('running', 'unknown') AND ended_at > :ahead",
    set: delayed('retry_at', 'ended_at'),
  },
  { table: 'notifications', where: "status = 'pending' AND due_at > :beyond", set: 'due_at = :now' },
  { table: 'job_deliveries', where: 'request IS NOT NULL AND retry_at > :beyond', set: 'retry_at = :now' },
  { table: 'trace_cursor', where: 'id = 1 AND due_at > :ahead', set: 'due_at = :now' },
  // A lease that is too long only keeps other hosts from finding its holder lost.
  { table: 'hosts', where: 'name <> :host AND lease_until > :beyond', set: 'lease_until = :beyond' },
];

function bind(query: string, host: string, now: number, then = now): [string, SqlValue[]] {
  const ahead = now + MAX_STEP_BACK_MS;
  const values: Record<string, SqlValue> = { host, now, then, ahead, beyond: ahead + LONGEST_CLAIM_MS };
  const args: SqlValue[] = [];
  const text = query.replace(/:(\w+)/g, (_, name: string) => {
    args.push(values[name] ?? null);
    return name === 'host' ? '?' : 'CAST(? AS BIGINT)';
  });
  return [text, args];
}

const ANY_AHEAD = `SELECT 1 AS found WHERE ${WAITS.map(
  ({ table, where }) => `EXISTS (SELECT 1 FROM ${table} WHERE ${where})`,
).join(' OR ')}`;

export async function hasWaitsAhead(db: Snapshot, host: string): Promise<boolean> {
  return (await db.all(...bind(ANY_AHEAD, host, db.now))).length > 0 || (await heldAhead(db)).length > 0;
}

/** The agents with such a hold, each with its holds as they should be. */
async function heldAhead(db: Snapshot) {
  const held = await agentsWithHolds(db);
  const delaysSec = held.length > 0 ? (await fleetSpec(db)).transientRetryDelaysSec : [];
  // Doubled, to allow for jitter.
  const longestMs = Math.max(LONGEST_CLAIM_MS, ...delaysSec.map((sec) => sec * 2000));
  return held.flatMap(({ name, holds }) => {
    const mended = (holds ?? []).map((hold) => mendHold(hold, db.now, longestMs));
    return mended.some((hold, at) => hold !== holds?.[at]) ? [{ name, holds: mended }] : [];
  });
}

function mendHold(hold: AgentHold, now: number, longestProbeMs: number): AgentHold {
  const { since, until, probeAt } = hold;
  const shift = (time: number | null) => (time !== null && time >= since ? time - since + now : time);
  if (isAhead(since, now)) return { ...hold, since: now, until: shift(until), probeAt: shift(probeAt) };
  const isProbeAhead = until === null && probeAt !== null && isAhead(probeAt - longestProbeMs, now);
  return isProbeAhead ? { ...hold, probeAt: now } : hold;
}

/** Brings back to the present whatever would otherwise wait until the wrong clock's time had come. */
export async function rewindWaits(tx: Tx, host: string): Promise<void> {
  const lastTrue = `SELECT at FROM events WHERE at <= :now
    AND seq < (SELECT MAX(seq) FROM events WHERE at > :ahead) ORDER BY seq DESC LIMIT 1`;
  const [event] = await tx.all<{ at: number }>(...bind(lastTrue, host, tx.now));
  const mended = [];
  for (const { table, where, set } of WAITS) {
    const count = await tx.run(...bind(`UPDATE ${table} SET ${set} WHERE ${where}`, host, tx.now, event?.at));
    if (count > 0) mended.push(`${table}: ${count}`);
  }
  for (const { name, holds } of await heldAhead(tx)) {
    await agentStates.update(tx, name, { holds });
    mended.push(`the hold on agent ${name}`);
  }
  if (mended.length === 0) return;
  const message = `the clock has been ahead, so waits that it set now count from the present (${mended.join(', ')})`;
  await tx.emit({ type: 'clock.rewound', message });
}
