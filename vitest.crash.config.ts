import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import base from './vitest.config.ts';

export default defineConfig({
  test: {
    ...base.test,
    include: ['test/**/*.crash.ts'],
    // A case spends part of its time waiting, so a core has room for two.
    maxConcurrency: 2 * availableParallelism(),
    testTimeout: 120_000,
  },
});
