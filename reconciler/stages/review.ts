import type { Snapshot, Store } from '../../state/store.ts';
import { fleetChangedAfter, lastEventSeq } from '../../state/tables/events.ts';
import { openIssues, openIssuesTouchedAfter } from '../../state/tables/issues.ts';
import { monthOf } from '../../state/tables/spend.ts';
import type { Action } from '../actions.ts';
import { enforce } from '../enforce.ts';
import { observeIssues, observeWorld } from '../observe.ts';
import { reviewIssue } from '../rules/review.ts';

/** A moment at which no open issue needed anything. */
export interface Reviewed {
  event: number;
  /** The turn of a month lifts budget holds, and no event tells of it. */
  month: string;
}

/** Moves on the issues that may have changed since the last review, or all of them without one. */
export async function reviewIssues(store: Store, last: Reviewed | null): Promise<Reviewed | null> {
  let reviewed = last;
  await enforce(store, async (db) => {
    const month = monthOf(db.now);
    const actions = await decideReviews(db, last?.month === month ? last.event : null);
    if (actions.length === 0) reviewed = { event: await lastEventSeq(db), month };
    return actions;
  });
  return reviewed;
}

/**
 * Decides the next move of open issues: all of them, or with `afterEvent` only those that later
 * events concern. Events only narrow the search. What a rule does depends on state alone, so an event
 * that is missed delays an issue until the next full review.
 */
export async function decideReviews(db: Snapshot, afterEvent: number | null): Promise<Action[]> {
  const reviewsAll = afterEvent === null || (await fleetChangedAfter(db, afterEvent));
  const subjects = await (reviewsAll ? openIssues(db) : openIssuesTouchedAfter(db, afterEvent));
  if (subjects.length === 0) return [];
  const world = await observeWorld(db);
  return (await observeIssues(db, subjects)).flatMap((view) => reviewIssue(view, world));
}
