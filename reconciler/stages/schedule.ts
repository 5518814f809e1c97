import type { Snapshot, Store, Tx } from '../../state/store.ts';
import { agentsWithQueuedWakes, liveAgents } from '../../state/tables/agents.ts';
import { issues, openIssuesOfRoutine } from '../../state/tables/issues.ts';
import { dueRoutines, slotsFiredAfter } from '../../state/tables/routines.ts';
import { liveRunPlaces } from '../../state/tables/runs.ts';
import { budgetNotices, monthOf } from '../../state/tables/spend.ts';
import type { Action } from '../actions.ts';
import { apply } from '../apply/index.ts';
import { hasTakenLong } from '../enforce.ts';
import { observeIssues, observeQueues, observeWorld, withNothingToWakeFor } from '../observe.ts';
import type { Runner } from '../ports.ts';
import { hasTimer } from '../rules/availability.ts';
import { announceBudgets } from '../rules/budgets.ts';
import { startRuns } from '../rules/start.ts';
import { fireTimer } from '../rules/timers.ts';
import type { Scope } from '../scope.ts';

export async function decideTimers(db: Snapshot): Promise<Action[]> {
  const [world, agents] = await Promise.all([observeWorld(db), liveAgents(db)]);
  const timed = agents.filter(hasTimer);
  const idle = await withNothingToWakeFor(db, timed);
  return timed.flatMap((agent) => fireTimer(agent, idle.has(agent.name), world));
}

/** A slot is written with its issue, in one transaction, so a crash neither loses nor doubles it. */
export async function fireRoutines(store: Store): Promise<void> {
  if ((await store.read((db) => dueRoutines(db, db.now))).length === 0) return;
  const { fireRoutine, issueName } = await import('../rules/routines.ts');
  /** Resolves to the Routines that have had their turn, or to null once all have. A write may be run again, so it keeps nothing. */
  async function fireSome(tx: Tx, before: string[]): Promise<string[] | null> {
    const [world, due] = await Promise.all([observeWorld(tx), dueRoutines(tx, tx.now)]);
    const fired = new Set(before);
    for (const routine of due.filter(({ name }) => !fired.has(name))) {
      const earlier = await observeIssues(tx, await openIssuesOfRoutine(tx, routine.name));
      const span = [routine.lastSlotAt, tx.now].map((time) => issueName(routine.name, time));
      const namesakes = await issues.select(tx, 'WHERE name > ? AND name <= ?', span);
      const taken = new Set(namesakes.map(({ name }) => name));
      const firedEarly = await slotsFiredAfter(tx, routine.name, routine.lastSlotAt);
      await apply(tx, fireRoutine(routine, earlier, taken, world, firedEarly));
      fired.add(routine.name);
      if (hasTakenLong(tx)) return [...fired];
    }
    return null;
  }
  const fireRest = (before: string[]) => store.write((tx) => fireSome(tx, before));
  for (let fired = await fireRest([]); fired; fired = await fireRest(fired));
}

export async function decideBudgets(db: Snapshot): Promise<Action[]> {
  const world = await observeWorld(db);
  if (world.spend.size === 0) return [];
  return announceBudgets(await liveAgents(db), await budgetNotices(db, monthOf(db.now)), world);
}

export async function decideStarts(db: Snapshot, runner: Runner, scope?: Scope): Promise<Action[]> {
  const [covered, waiting, world, runs] = await Promise.all([
    scope?.(db),
    agentsWithQueuedWakes(db),
    observeWorld(db),
    liveRunPlaces(db),
  ]);
  const only = covered?.map(({ name }) => name);
  const load = { runs, host: runner.host, capacity: runner.capacity ?? null };
  return startRuns(await observeQueues(db, waiting, world, load, only), load, world, runner.owner);
}
