import type { Snapshot } from '../state/store.ts';
import type { Issue } from '../state/tables/issues.ts';

/**
 * The only issues that a reconciler works on, when a person has started it for those. It has that person's
 * environment, so another issue's run or call might fail in it for lack of a secret.
 */
export type Scope = (db: Snapshot) => Promise<Issue[]>;

/** With no scope, everything is covered. */
export async function coverageOf(scope: Scope | undefined, db: Snapshot) {
  const covered = await scope?.(db);
  return ({ jobId, issue }: { jobId: string; issue?: string | null }): boolean =>
    covered?.some((each) => each.name === issue || each.jobId === jobId) ?? true;
}
