import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: ['test/support/global-setup.ts', 'test/support/postgres-setup.ts'],
    // Tests drive real processes, so these limits only catch a hang.
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
