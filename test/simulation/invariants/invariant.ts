import type { Sql } from '../../../state/driver.ts';
import type { CallFact, Facts, IssueFact, RunFact } from '../facts.ts';
import type { World } from '../world.ts';

/** What one transaction did. */
export interface Commit {
  world: World;
  db: Sql;
  /** `reconciler`, or a caller, an operation and the issue that it names: `operator issue_retry issue-1`. */
  by: string;
  before: Facts;
  after: Facts;
  /** Runs that it made, that it let start, and that it ended (as they were before). */
  queued: RunFact[];
  started: RunFact[];
  ended: RunFact[];
  /** Calls of which it began an attempt. `isResend`: the attempt before is in doubt, and the key is honoured. */
  sent: { was: CallFact | undefined; is: CallFact; isResend: boolean }[];
  /** Each issue that was there before, with how it was. */
  issues: { was: IssueFact; is: IssueFact }[];
}

/** By name. Each yields a sentence for each breach that it sees. */
export type Invariants<Subject> = Record<
  string,
  (subject: Subject) => Iterable<string> | AsyncIterable<string>
>;

export class Violation extends Error {
  readonly invariant: string;

  constructor(invariant: string, detail: string) {
    super(detail);
    this.invariant = invariant;
  }
}

export async function check<Subject>(invariants: Invariants<Subject>, subject: Subject): Promise<void> {
  for (const name in invariants) {
    const breaches = invariants[name]?.(subject) ?? [];
    if (Symbol.iterator in breaches) for (const breach of breaches) throw new Violation(name, breach);
    else for await (const breach of breaches) throw new Violation(name, breach);
  }
}
