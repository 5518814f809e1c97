import type { Snapshot, Store, Tx } from '../state/store.ts';
import { type Run, runs } from '../state/tables/runs.ts';
import type { Action } from './actions.ts';
import { apply } from './apply/index.ts';

/** Observes some state and asks a rule about it. */
export type Decide = (db: Snapshot) => Promise<Action[]>;

/** Rules settle in a few rounds. What is left past this bound waits for the next pass. */
const MAX_ROUNDS = 64;

/**
 * Makes a rule hold. It is asked on a snapshot first, so that a pass with nothing to do takes no lock.
 * It is then asked again inside the transaction that applies its answer: an action's precondition is
 * that its rule still wants it, which is what lets any number of reconcilers share a store.
 */
export async function enforce(store: Store, decide: Decide): Promise<Action[]> {
  if ((await store.read(decide)).length === 0) return [];
  return store.write((tx) => converge(tx, decide));
}

/** Applies a rule's actions until it asks for none. */
export async function converge(tx: Tx, decide: Decide): Promise<Action[]> {
  const rounds: Action[][] = [];
  while (rounds.length < MAX_ROUNDS) {
    const actions = await decide(tx);
    if (actions.length === 0) break;
    await apply(tx, actions);
    rounds.push(actions);
  }
  return rounds.flat();
}

/** Changes a run, unless its status, owner or processes are no longer those that the caller looked at. */
export function changeRun(
  store: Store,
  seen: Run,
  decide: (run: Run, db: Snapshot) => Action[] | Promise<Action[]>,
): Promise<boolean> {
  return store.write(async (tx) => {
    const run = await runs.get(tx, seen.id);
    if (run.status !== seen.status || run.owner !== seen.owner || run.handle !== seen.handle) return false;
    const actions = await decide(run, tx);
    await apply(tx, actions);
    return actions.length > 0;
  });
}
