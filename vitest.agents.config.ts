import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import base from './vitest.config.ts';

export default defineConfig({
  test: {
    ...base.test,
    include: ['test/**/*.agents.ts'],
    globalSetup: ['test/support/global-setup.ts', 'test/agents/install.ts'],
    fileParallelism: false,
    maxConcurrency: availableParallelism() + 1,
    // This only catches a hang: OpenCode is slow to start on a busy machine.
    testTimeout: 600_000,
  },
});
