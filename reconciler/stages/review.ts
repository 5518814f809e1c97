import { batchesOf } from '../../state/lists.ts';
import type { Snapshot, Store } from '../../state/store.ts';
import { fleetChangedAfter, lastEventSeq } from '../../state/tables/events.ts';
import {
  type Issue,
  isFinished,
  issues,
  openIssues,
  openIssuesTouchedAfter,
} from '../../state/tables/issues.ts';
import { monthOf } from '../../state/tables/spend.ts';
import type { Action } from '../actions.ts';
import { applyParts, MAX_ROUNDS } from '../enforce.ts';
import { observeIssues, observeWorld } from '../observe.ts';
import { reviewIssue } from '../rules/review.ts';

const ISSUES_PER_WRITE = 256;

/** A moment at which no open issue needed anything. */
export interface Reviewed {
  event: number;
  /** The turn of a month lifts budget holds, and no event tells of it. */
  month: string;
}

/**
 * Moves on the issues that may have changed since the last review, or all of them without one. They are searched
 * on a snapshot. Only those that need something are looked at again under the lock, a bounded number at a time.
 */
export async function reviewIssues(store: Store, last: Reviewed | null): Promise<Reviewed | null> {
  let [searched, due] = [last, [] as string[]];
  for (let round = 0; round < MAX_ROUNDS; round++) {
    [searched, due] = await store.read(async (db) => {
      const month = monthOf(db.now);
      const [event, changed, moved] = await Promise.all([
        lastEventSeq(db),
        changedAfter(db, searched?.month === month ? searched.event : null),
        stillOpen(db, due),
      ]);
      const subjects = new Map([...moved, ...changed].map((issue) => [issue.name, issue]));
      const moves = await movesOf(
        db,
        [...subjects.values()].sort((a, b) => a.seq - b.seq),
      );
      return [{ event, month }, [...moves.keys()]];
    });
    if (due.length === 0) return searched;
    for (const names of batchesOf(due, ISSUES_PER_WRITE))
      await store.write(async (tx) =>
        applyParts(tx, [...(await movesOf(tx, await stillOpen(tx, names))).values()]),
      );
  }
  return last;
}

/** Decides the next move of every open issue. */
export async function decideReviews(db: Snapshot): Promise<Action[]> {
  return [...(await movesOf(db, await openIssues(db))).values()].flat();
}

/**
 * Events only narrow the search. What a rule does depends on state alone, so an event that is missed delays
 * an issue until the next full review.
 */
async function changedAfter(db: Snapshot, event: number | null): Promise<Issue[]> {
  if (event === null || (await fleetChangedAfter(db, event))) return openIssues(db);
  return openIssuesTouchedAfter(db, event);
}

async function stillOpen(db: Snapshot, names: string[]): Promise<Issue[]> {
  return (await issues.byKey.findAll(db, names)).filter(({ status }) => !isFinished(status));
}

/** By the issue's name. One that needs nothing is left out. */
async function movesOf(db: Snapshot, subjects: Issue[]): Promise<Map<string, Action[]>> {
  if (subjects.length === 0) return new Map();
  const [world, views] = await Promise.all([observeWorld(db), observeIssues(db, subjects)]);
  const moves = views.map((view) => [view.issue.name, reviewIssue(view, world)] as const);
  return new Map(moves.filter(([, actions]) => actions.length > 0));
}
