import type { Bench, Comparison } from './harness.ts';
import { trivialIssues } from './trivial-work.ts';

export default function throughputGrowth(bench: Bench): Comparison {
  const large = trivialIssues(bench.inside('large'), 10_000);
  const small = Array.from({ length: 10 }, (_, index) => trivialIssues(bench.inside(`small-${index}`), 1000));
  return {
    subject: { label: '10,000 issues in one repository, from commit to all done', run: large.finish },
    baseline: { label: 'ten repositories of 1,000, in turn', run: () => small.map((each) => each.finish()) },
    maxRatio: 1 / 0.8,
    rounds: 1,
    skipsWarmUp: true,
    operations: 10_000,
    verify: () => [large, ...small].map((each) => each.verify()),
  };
}
