import type { Mutant } from './mutants.ts';
import { durationOf, type Suite, type Test } from './suite.ts';

export interface Verdict {
  status: 'killed' | 'survived' | 'not reached' | 'out of time';
  /** The test that failed, and how. */
  by?: string;
  message?: string;
}

/** A loop is taken for endless once it has passed its mutant this many times as often as it did before. */
const HIT_FACTOR = 100;

/** Tries mutants one at a time, each on the tests that reach it, until those have taken `budgetMs`. */
export function trials(suite: Suite, mutants: Mutant[], budgetMs: number) {
  /** For each source file, the test file that last killed a mutant of it. */
  const lastKiller = new Map<string, string>();

  /** Tests by file, the likeliest killer first and then the cheapest. */
  function inOrder(tests: Test[], { file: source }: Mutant): Test[][] {
    const files = new Map<string, Test[]>();
    for (const test of tests) files.set(test.file, [...(files.get(test.file) ?? []), test]);
    const costOf = (group: Test[]) => (group[0].file === lastKiller.get(source) ? 0 : durationOf(group));
    return [...files.values()].sort((a, b) => costOf(a) - costOf(b));
  }

  /** No count says who reads a constant, so for one of those every test is tried, and first those that run its file. */
  function candidates(mutant: Mutant): Test[][] {
    const reaches = ({ hits }: Test) => mutant.id in hits;
    if (!(mutant.id in suite.hitsOnLoad)) return inOrder(suite.tests.filter(reaches), mutant);
    const neighbours = mutants.filter(({ file }) => file === mutant.file);
    const near = new Set(suite.tests.filter(({ hits }) => neighbours.some(({ id }) => id in hits)));
    const far = suite.tests.filter((test) => !near.has(test));
    return [...inOrder([...near], mutant), ...inOrder(far, mutant)];
  }

  return async function attempt(mutant: Mutant): Promise<Verdict> {
    const { id } = mutant;
    const groups = candidates(mutant);
    if (groups.length === 0) return { status: 'not reached' };
    const reload = id in suite.hitsOnLoad;
    const hits = suite.tests.reduce((total, test) => total + (test.hits[id] ?? 0), suite.hitsOnLoad[id] ?? 0);
    const switchOn = () => suite.switchTo({ id, hitLimit: HIT_FACTOR * hits }, { reload });
    const switchOff = () => suite.switchTo({}, { reload });

    const began = performance.now();
    switchOn();
    try {
      for (const group of groups) {
        if (performance.now() - began > budgetMs) return { status: 'out of time' };
        const failure = await suite.run(group);
        if (!failure) continue;

        // A failure counts only if the same test then passes on the code as written.
        const killer = group.find((test) => test.id === failure.testId);
        switchOff();
        if (!(await suite.run(killer ? [killer] : group))) {
          lastKiller.set(mutant.file, group[0].file);
          return { status: 'killed', by: killer?.name, message: failure.message.slice(0, 200) };
        }
        await suite.restart();
        switchOn();
      }
      return { status: 'survived' };
    } finally {
      switchOff();
    }
  };
}
