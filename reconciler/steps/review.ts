import type { Snapshot } from '../../state/store.ts';
import { fleetChangedAfter } from '../../state/tables/events.ts';
import { openIssues, openIssuesTouchedAfter } from '../../state/tables/issues.ts';
import type { Action } from '../actions.ts';
import { observeIssues, observeWorld } from '../observe.ts';
import { reviewIssue } from '../rules/review.ts';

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
