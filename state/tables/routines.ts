import type { RoutineSpec } from '../../specs/kinds/routine.ts';
import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';

interface RoutineState {
  name: string;
  /** Slots are walked forward from here. It starts as the time when the Routine was applied. */
  lastSlotAt: number;
  /** Kept so that a pass with nothing due need not read cron. Null until it has been worked out. */
  nextSlotAt: number | null;
  chain: Chain | null;
}

/** Deliveries that each came on the heels of another of the Routine's own runs, and so may be its doing. */
interface Chain {
  length: number;
  /** The run that the last of them followed, and the issue that it made. */
  runId: string | null;
  issue: string;
}

export interface Routine extends RoutineState {
  spec: RoutineSpec;
}

export type ScheduledRoutine = Routine & { spec: { cron: string } };

export interface Slot {
  routine: string;
  slotAt: number;
  outcome: 'fired' | 'coalesced' | 'skipped';
  issue: string | null;
}

export const routineStates = new Table<RoutineState>('routines', {
  noun: 'routine',
  key: 'name',
  json: ['chain'],
});
export const slots = new Table<Slot>('slots', { noun: 'slot', key: 'routine' });

const routines = new Table<Routine>('routines', { noun: 'routine', key: 'name', json: ['spec', 'chain'] });

const LIVE_ROUTINES = `SELECT t.*, r.spec FROM routines t
  JOIN resources r ON r.kind = 'Routine' AND r.name = t.name WHERE r.archived_at IS NULL`;

export function liveRoutines(sql: Sql): Promise<Routine[]> {
  return routines.query(sql, `${LIVE_ROUTINES} ORDER BY r.seq`);
}

export async function dueRoutines(sql: Sql, now: number): Promise<ScheduledRoutine[]> {
  const query = `${LIVE_ROUTINES} AND (t.next_slot_at IS NULL OR t.next_slot_at <= ?)`;
  const found = await routines.query(sql, query, [now]);
  return found.filter((routine): routine is ScheduledRoutine => routine.spec.cron !== undefined);
}

export async function slotsFiredAfter(sql: Sql, routine: string, time: number): Promise<number[]> {
  const clause = "WHERE routine = ? AND slot_at > ? AND outcome = 'fired'";
  return (await slots.select(sql, clause, [routine, time])).map(({ slotAt }) => slotAt);
}

/** A slot that made no issue under a clock that was ahead is decided again in its time. One that made an issue never is. */
export async function insertSlot(sql: Sql, slot: Slot): Promise<void> {
  const unfired = "DELETE FROM slots WHERE routine = ? AND slot_at = ? AND outcome <> 'fired'";
  await sql.run(unfired, [slot.routine, slot.slotAt]);
  await slots.insert(sql, slot);
}
