import type { Sql } from '../../../state/driver.ts';
import { faultsOf, hasBlocker, isOver, whyHeld } from '../facts.ts';
import type { World } from '../world.ts';
import type { Invariants } from './invariant.ts';

/** What must be true once the faults have stopped and the reconciler says that nothing is left to do. */
export const AT_REST: Invariants<{ world: World; db: Sql }> = {
  async *'no wake or run is left behind'({ world, db }) {
    for (const { id } of world.facts.live) yield `${id} is still live`;
    const query = "SELECT id, agent, issue FROM wakes WHERE status = 'queued'";
    for (const { id, agent, issue } of await db.all<{ id: string; agent: string; issue: string }>(query)) {
      const isGivenUp = (await faultsOf(world, db, agent)).some(({ probeAt }) => probeAt === null);
      if (!isGivenUp && !(await whyHeld(world, db, agent))) yield `${id} is still queued`;
      // No review looks at a finished issue. Its wake is dropped when a slot is free.
      const isOpen = world.facts.issues.some((each) => each.name === issue && !isOver(each));
      if (isOpen && (await hasBlocker(db, issue)))
        yield `${id} is queued, and ${issue} has an unresolved blocker`;
    }
  },

  async *'a report takes effect once'({ db }) {
    const query = "SELECT body FROM comments WHERE author_kind = 'agent' GROUP BY body HAVING COUNT(*) > 1";
    for (const { body } of await db.all<{ body: string }>(query)) yield `"${body}" was posted twice`;
  },

  async *'every cost is counted once'({ world, db }) {
    const total = async (query: string) => (await db.all<{ usd: number | null }>(query))[0]?.usd ?? 0;
    const reports = await db.all("SELECT 1 AS found FROM requests WHERE result LIKE '%usage recorded%'");
    const billed = world.processes.reduce(
      (sum, { result }) => sum + (result?.usage.costUsd ?? 0),
      reports.length,
    );
    for (const query of ['SELECT SUM(usd) AS usd FROM spend', 'SELECT SUM(cost_usd) AS usd FROM runs'])
      if ((await total(query)) !== billed)
        yield `$${billed} was billed, and ${query} is ${await total(query)}`;
  },
};
