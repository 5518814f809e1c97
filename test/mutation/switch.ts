import { afterAll, afterEach, beforeEach, inject } from 'vitest';

// Runs before each test file. Instrumented code reads and writes this one global.
globalThis.__stryker__ ??= { mutantCoverage: { static: {}, perTest: {} } };
const stryker = globalThis.__stryker__;
const trial = inject('trial');

// Code that passes its mutant more often than `hitLimit` throws, which ends a loop that has become endless.
Object.assign(stryker, { activeMutant: trial?.id, hitLimit: trial?.hitLimit, hitCount: 0 });

let before: NodeJS.CpuUsage;

beforeEach(({ task }) => {
  stryker.currentTestId = task.id;
  before = process.cpuUsage();
});

afterEach(({ task }) => {
  const { user, system } = process.cpuUsage(before);
  task.meta.cpuMs = (user + system) / 1000;
});

// biome-ignore lint/correctness/noEmptyPattern: vitest reads the fixtures that a hook wants from this pattern
afterAll(({}, file) => {
  const { mutantCoverage } = stryker;
  if (!trial) file.meta.coverage = { ...mutantCoverage };
  Object.assign(mutantCoverage, { static: {}, perTest: {} });
  stryker.currentTestId = undefined;
});
