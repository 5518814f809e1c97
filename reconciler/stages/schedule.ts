import type { Snapshot, Store } from '../../state/store.ts';
import { liveAgents } from '../../state/tables/agents.ts';
import { issues, openIssuesOfRoutine } from '../../state/tables/issues.ts';
import { dueRoutines, slotsFiredAfter } from '../../state/tables/routines.ts';
import { liveRunPlaces } from '../../state/tables/runs.ts';
import { budgetNotices, monthOf } from '../../state/tables/spend.ts';
import type { Action } from '../actions.ts';
import { apply } from '../apply/index.ts';
import { hasNothingToWakeFor, observeIssues, observeQueues, observeWorld } from '../observe.ts';
import type { Runner } from '../ports.ts';
import { hasTimer } from '../rules/availability.ts';
import { announceBudgets } from '../rules/budgets.ts';
import { startRuns } from '../rules/start.ts';
import { fireTimer } from '../rules/timers.ts';
import type { Scope } from '../scope.ts';

export async function decideTimers(db: Snapshot): Promise<Action[]> {
  const world = await observeWorld(db);
  const actions: Action[] = [];
  for (const agent of (await liveAgents(db)).filter(hasTimer)) {
    actions.push(...fireTimer(agent, await hasNothingToWakeFor(db, agent), world));
  }
  return actions;
}

/** A slot is written with its issue, in one transaction, so a crash neither loses nor doubles it. */
export async function fireRoutines(store: Store): Promise<void> {
  if ((await store.read((db) => dueRoutines(db, db.now))).length === 0) return;
  const { fireRoutine, issueName } = await import('../rules/routines.ts');
  await store.write(async (tx) => {
    const world = await observeWorld(tx);
    for (const routine of await dueRoutines(tx, tx.now)) {
      const earlier = await observeIssues(tx, await openIssuesOfRoutine(tx, routine.name));
      const span = [routine.lastSlotAt, tx.now].map((time) => issueName(routine.name, time));
      const namesakes = await issues.select(tx, 'WHERE name > ? AND name <= ?', span);
      const taken = new Set(namesakes.map(({ name }) => name));
      const firedEarly = await slotsFiredAfter(tx, routine.name, routine.lastSlotAt);
      await apply(tx, fireRoutine(routine, earlier, taken, world, firedEarly));
    }
  });
}

export async function decideBudgets(db: Snapshot): Promise<Action[]> {
  const world = await observeWorld(db);
  if (world.spend.size === 0) return [];
  return announceBudgets(await liveAgents(db), await budgetNotices(db, monthOf(db.now)), world);
}

export async function decideStarts(db: Snapshot, runner: Runner, scope?: Scope): Promise<Action[]> {
  const only = (await scope?.(db))?.map(({ name }) => name);
  const world = await observeWorld(db);
  const load = { runs: await liveRunPlaces(db), host: runner.host, capacity: runner.capacity ?? null };
  return startRuns(await observeQueues(db, world, load, only), load, world, runner.owner);
}
