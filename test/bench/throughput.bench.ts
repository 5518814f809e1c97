import type { Bench, Comparison } from './harness.ts';
import { AGENTS, trivialIssues } from './trivial-work.ts';

const ISSUES = 1000;

export default function throughput(bench: Bench): Comparison {
  const [now, then] = [trivialIssues(bench.inside('build'), ISSUES), trivialIssues(bench.release(), ISSUES)];
  return {
    subject: {
      label: `${ISSUES} issues over ${AGENTS} agents, from commit to all done`,
      prepare: now.forget,
      run: now.finish,
    },
    baseline: { label: 'the same in the release', prepare: then.forget, run: then.finish },
    maxRatio: 1 / 1.4,
    rounds: 3,
    skipsWarmUp: true,
    operations: ISSUES,
    verify() {
      now.verify();
      then.verify();
    },
  };
}
