import type { Bench, Comparison } from './harness.ts';
import { repositoryWithHistory, settledRepository } from './history.ts';

/** A pass must not pay for finished work. */
export default async function idlePassGrowth(bench: Bench): Promise<Comparison> {
  return {
    ...(await repositoryWithHistory(bench.inside('large'))),
    baseline: settledRepository(bench.inside('small'), 10),
    maxRatio: 1.2,
  };
}
