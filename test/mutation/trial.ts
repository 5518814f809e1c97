import type { Mutant } from './mutants.ts';
import type { Suite, Test } from './suite.ts';

export interface Verdict {
  status: 'killed' | 'survived' | 'not reached' | 'out of time';
  /** The test that failed, and how. */
  by?: string;
  message?: string;
}

/** A loop is taken for endless once it has passed its mutant this many times as often as it did before. */
const HIT_FACTOR = 100;

/** A test that never runs a constant's file is taken as this much less likely to notice a change in it. */
const REMOTENESS = 20;

const costOf = (tests: Test[]) => tests.reduce((total, { cpuMs }) => total + cpuMs, 0);

function byFile(tests: Test[]): Test[][] {
  const files = new Map<string, Test[]>();
  for (const test of tests) files.set(test.file, [...(files.get(test.file) ?? []), test]);
  return [...files.values()];
}

/** Tries mutants one at a time, each on the tests that reach it, until those have cost `budgetMs` of CPU. */
export function trials(suite: Suite, mutants: Mutant[], budgetMs: number) {
  /** For each source file, the test file that last killed a mutant of it. */
  const lastKiller = new Map<string, string>();

  /** Tests by file, the last killer first and then the cheapest. No count says who reads a constant, so any test may. */
  function candidates({ id, file }: Mutant): Test[][] {
    const isConstant = id in suite.hitsOnLoad;
    const ids = isConstant ? mutants.filter((other) => other.file === file).map((other) => other.id) : [id];
    const near = new Set(suite.tests.filter(({ hits }) => ids.some((each) => each in hits)));
    const far = isConstant ? suite.tests.filter((test) => !near.has(test)) : [];
    const rankOf = (group: Test[]) => {
      if (!near.has(group[0])) return REMOTENESS * costOf(group);
      return group[0].file === lastKiller.get(file) ? 0 : costOf(group);
    };
    return [...byFile([...near]), ...byFile(far)].sort((a, b) => rankOf(a) - rankOf(b));
  }

  return async function attempt(mutant: Mutant): Promise<Verdict> {
    const { id } = mutant;
    const groups = candidates(mutant);
    if (groups.length === 0) return { status: 'not reached' };
    const reload = id in suite.hitsOnLoad;
    const hits = suite.tests.reduce((total, test) => total + (test.hits[id] ?? 0), suite.hitsOnLoad[id] ?? 0);
    const switchOn = () => suite.switchTo({ id, hitLimit: HIT_FACTOR * hits }, { reload });
    const switchOff = () => suite.switchTo({}, { reload });

    let spentMs = 0;
    switchOn();
    try {
      for (const group of groups) {
        if (spentMs > budgetMs) return { status: 'out of time' };
        spentMs += costOf(group);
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
