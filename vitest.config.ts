import { availableParallelism } from 'node:os';
import { defaultExclude, defineConfig, type TestUserConfig } from 'vitest/config';

const BUILD = 'test/support/global-setup.ts';
const cores = availableParallelism();

/** The areas whose tests each need a remote, several hosts, a receiver or a long history. They take half of the time. */
const LONG = 'test/{alerts,hosts,library,maintenance,projects,remote,report,simulation}/**/*.test.ts';
/** Files share a worker's modules, since loading the source anew for each is a fifth of a suite's time. */
const SHARED_WORKERS = { isolate: false, setupFiles: ['test/support/file-setup.ts'] };

/** `vitest run --mode NAME` picks a suite. Tests drive real processes, so the time limits only catch a hang. */
const SUITES: Record<string, TestUserConfig> = {
  test: { include: ['test/**/*.test.ts'], exclude: [LONG, ...defaultExclude], ...SHARED_WORKERS },
  long: { include: [LONG], testTimeout: 120_000, ...SHARED_WORKERS },
  rules: {
    include: ['test/rules/*.test.ts'],
    globalSetup: [],
    isolate: false,
    coverage: {
      enabled: true,
      include: ['reconciler/rules/**'],
      reporter: [['text', { skipFull: true }]],
      thresholds: { 100: true },
    },
  },
  crash: { include: ['test/**/*.crash.ts'], maxConcurrency: 2 * cores, testTimeout: 120_000 },
  console: {
    include: ['test/console/*.browser.ts'],
    testTimeout: 240_000,
    expect: { poll: { timeout: 30_000 } },
  },
  screenshots: {
    include: ['test/console/screenshots.ts'],
    testTimeout: 240_000,
    expect: { poll: { timeout: 30_000 } },
  },
  agents: {
    include: ['test/**/*.agents.ts'],
    globalSetup: [BUILD, 'test/agents/install.ts'],
    fileParallelism: false,
    maxConcurrency: cores + 1,
    testTimeout: 600_000,
  },
  outside: { include: ['test/outside/*.outside.ts'], testTimeout: 120_000 },
  hosts: { include: ['test/hosts/*.faults.ts'], testTimeout: 3_600_000 },
  openclaw: { include: ['test/**/*.openclaw.ts'], testTimeout: 900_000 },
};

export default defineConfig(({ mode }) => {
  const suite = SUITES[mode];
  if (!suite) throw new Error(`No suite named "${mode}". Choose from: ${Object.keys(SUITES).join(', ')}`);
  return {
    test: {
      globalSetup: [BUILD, 'test/support/postgres-setup.ts'],
      // A test spends part of its time waiting for its processes, so there is room for one more than the cores.
      maxWorkers: cores + 1,
      testTimeout: 60_000,
      hookTimeout: 60_000,
      ...suite,
    },
  };
});
