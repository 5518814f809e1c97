import type { Snapshot, Store, Tx } from '../state/store.ts';
import { type Run, runs } from '../state/tables/runs.ts';
import type { Action } from './actions.ts';
import { apply } from './apply/index.ts';
import { readAhead, readRunAhead } from './apply/read-ahead.ts';

/** Observes some state and asks a rule about it. */
export type Decide = (db: Snapshot) => Promise<Action[]>;

/** Rules settle in a few rounds. What is left past this bound waits for the next pass. */
export const MAX_ROUNDS = 64;

const LONG_TRAVEL_MS = 1000;

/** Whether a transaction has spent so long on round trips that work which can wait should be left to the next. */
export function hasTakenLong(tx: Tx, sinceMs = 0): boolean {
  return tx.travelMs() - sinceMs > LONG_TRAVEL_MS;
}

/**
 * Makes rules hold, in order. They are asked on a snapshot first, so that a pass with nothing to do takes no lock.
 * One that wants something is asked again inside the transaction that applies its answer: an action's precondition is
 * that its rule still wants it, which is what lets any number of reconcilers share a store.
 */
export async function enforce(store: Store, ...rules: Decide[]): Promise<Action[]> {
  const answers = await store.read((db) => Promise.all(rules.map((decide) => decide(db))));
  const unmet = rules.filter((_, at) => answers[at]?.length);
  if (unmet.length === 0) return [];
  return store.write(async (tx) => {
    const applied = [];
    for (const decide of unmet) applied.push(await converge(tx, decide, () => hasTakenLong(tx)));
    return applied.flat();
  });
}

/** Applies a rule's actions until it asks for none, or `isEnough` says that the rest can wait. */
export async function converge(tx: Tx, decide: Decide, isEnough = () => false): Promise<Action[]> {
  const rounds: Action[][] = [];
  while (rounds.length < MAX_ROUNDS) {
    const actions = await decide(tx);
    if (actions.length === 0) break;
    // Each run is queued by one action, which stands alone.
    const areApart = actions.every(({ type }) => type === 'queue_run');
    rounds.push(await applyParts(tx, areApart ? actions.map((action) => [action]) : [actions]));
    if (isEnough()) break;
  }
  return rounds.flat();
}

/**
 * Applies lists of actions that do not depend on each other, each whole. From a distant host that may be only the
 * first few, and their rule asks for the rest again. Resolves to the actions that were applied.
 */
export async function applyParts(tx: Tx, parts: Action[][]): Promise<Action[]> {
  await readAhead(tx, parts.flat());
  const began = tx.travelMs();
  const applied = [];
  for (const part of parts) {
    await apply(tx, part);
    applied.push(part);
    if (hasTakenLong(tx, began)) break;
  }
  return applied.flat();
}

/** Changes a run, unless its status, owner or processes are no longer those that the caller looked at. */
export function changeRun(
  store: Store,
  seen: Run,
  decide: (run: Run, db: Snapshot) => Action[] | Promise<Action[]>,
): Promise<boolean> {
  return store.write(async (tx) => {
    const [run] = await Promise.all([runs.get(tx, seen.id), readRunAhead(tx, seen)]);
    if (run.status !== seen.status || run.owner !== seen.owner || run.handle !== seen.handle) return false;
    const actions = await decide(run, tx);
    await apply(tx, actions);
    return actions.length > 0;
  });
}
