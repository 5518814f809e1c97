import { onTestFinished, vi } from 'vitest';
import { Pipeline } from '../../state/postgres-pipeline.ts';

interface Seen {
  isLocked: boolean;
  statements: string[];
  /** How often a statement was asked with none on its way, not counting the one that begins the transaction. */
  trips: number;
  unanswered: number;
}

/**
 * Notes the transactions that this process makes on PostgreSQL. The steady clock stands still meanwhile, but for
 * `tripMs` with each round trip, so nothing depends on how fast the machine is.
 */
export function watchTransactions(tripMs = 0) {
  const seen = new Map<Pipeline, Seen>();
  const { query } = Pipeline.prototype;
  let time = performance.now();
  const spies = [
    vi.spyOn(performance, 'now').mockImplementation(() => time),
    vi.spyOn(Pipeline.prototype, 'query').mockImplementation(function (this: Pipeline, statement) {
      const isLocked = statement.text.includes('pg_advisory_xact_lock');
      const each = seen.get(this) ?? { isLocked, statements: [], trips: -1, unanswered: 0 };
      seen.set(this, each);
      each.statements.push(statement.text);
      const isTrip = each.unanswered++ === 0;
      const answer = query.call(this, statement);
      if (isTrip) each.trips++;
      if (isTrip) time += tripMs;
      return answer.finally(() => each.unanswered--);
    }),
  ];
  onTestFinished(() => {
    for (const spy of spies) spy.mockRestore();
  });

  /** Those of `work`. */
  async function during(work: () => unknown) {
    const before = seen.size;
    await work();
    const all = [...seen.values()].slice(before);
    const locked = all.filter(({ isLocked }) => isLocked);
    return {
      all,
      locked,
      statements: all.flatMap(({ statements }) => statements),
      mostLockedTrips: Math.max(...locked.map(({ trips }) => trips)),
    };
  }
  return { during, elapse: (ms: number) => (time += ms), slowTo: (ms: number) => (tripMs = ms) };
}
