import { globSync } from 'tinyglobby';
import { createVitest, type TestModule } from 'vitest/node';
import { PROJECT_ROOT } from '../support/build.ts';
import { warmPool } from './warm-pool.ts';

export interface Test {
  id: string;
  file: string;
  name: string;
  ms: number;
  /** What it costs, whatever else the machine is doing. */
  cpuMs: number;
  /** How often it passes each mutant, by id. */
  hits: Record<string, number>;
}

export type Suite = Awaited<ReturnType<typeof openSuite>>;

/** Tests that take so many times as long as they did with no mutant, and this long besides, have hung. */
const SLOWDOWN = 5;
const GRACE_MS = 20_000;
const FIRST_RUN_MS = 600_000;

/** Runs the tests once on the instrumented `texts`, to learn what each reaches, and stands by to run them on mutants. */
export async function openSuite(include: string[], globalSetup: string[], texts: Map<string, string>) {
  const pool = warmPool();
  const vitest = await createVitest(
    'test',
    { config: false, root: PROJECT_ROOT, watch: false, reporters: [{}] },
    {
      plugins: [{ name: 'mutants', enforce: 'pre', load: (path) => texts.get(path) }],
      test: {
        include,
        globalSetup,
        pool,
        setupFiles: ['test/mutation/switch.ts', 'test/support/file-setup.ts'],
        isolate: false,
        maxWorkers: 1,
        maxConcurrency: 1,
        bail: 1,
        cache: false,
        testTimeout: FIRST_RUN_MS,
      },
    },
  );
  await vitest.standalone();
  const project = vitest.getRootProject();
  // Nothing in specs/ or state/ imports what is mutated.
  const dependants = globSync('{reconciler,src,test}/**/*.ts', { cwd: PROJECT_ROOT, absolute: true });

  async function run(file: string, limitMs: number, testIds?: string[]) {
    vitest.state.filesMap.clear();
    let hasHung = false;
    const watchdog = setTimeout(() => {
      hasHung = true;
      pool.discard();
    }, limitMs);
    const { testModules } = await vitest.runTestSpecifications([
      project.createSpecification(file, { testIds }),
    ]);
    clearTimeout(watchdog);
    const module: TestModule | undefined = testModules[0];
    const [failed] = module?.children.allTests('failed') ?? [];
    const hasDied = hasHung || !['passed', 'failed', 'skipped'].includes(module?.state());
    if (hasDied) await pool.discard();
    const isFailure = hasDied || module.state() === 'failed';
    const message = (failed?.result().errors ?? module?.errors())?.[0]?.message ?? 'the process hung or died';
    return { module, failure: isFailure ? { testId: failed?.id, message } : undefined };
  }

  const tests: Test[] = [];
  const hitsOnLoad: Record<string, number> = {};
  async function close() {
    await pool.discard();
    await vitest.close();
  }
  for (const { moduleId: file } of await vitest.globTestSpecifications()) {
    const { module, failure } = await run(file, FIRST_RUN_MS);
    if (failure) {
      await close();
      throw new Error(`${file} fails with no mutant: ${failure.message}`);
    }
    const { coverage } = module.meta();
    Object.assign(hitsOnLoad, coverage.static);
    for (const test of module.children.allTests('passed')) {
      const { id, fullName: name } = test;
      const [ms, { cpuMs }] = [test.diagnostic().duration, test.meta()];
      tests.push({ id, file, name, ms, cpuMs, hits: coverage.perTest[id] ?? {} });
    }
  }

  return {
    tests,
    /** Mutants that are passed outside any test: in a module's constants, or while a table of cases is made. */
    hitsOnLoad,
    /** The first failure among tests of one file. */
    async run(group: Test[]) {
      const ids = group.map(({ id }) => id);
      const limitMs = group.reduce((total, { ms }) => total + SLOWDOWN * ms, GRACE_MS);
      return (await run(group[0].file, limitMs, ids)).failure;
    },
    /** With no id, the code is as written. */
    switchTo(trial: { id?: string; hitLimit?: number }, { reload }: { reload: boolean }) {
      vitest.provide('trial', trial);
      if (reload) pool.reload(dependants);
    },
    restart: pool.discard,
    close,
  };
}
