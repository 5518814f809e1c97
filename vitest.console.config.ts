import { defineConfig } from 'vitest/config';
import base from './vitest.config.ts';

export default defineConfig(({ mode }) => ({
  test: {
    ...base.test,
    include: [mode === 'screenshots' ? 'test/console/screenshots.ts' : 'test/console/*.browser.ts'],
    testTimeout: 240_000,
    expect: { poll: { timeout: 30_000 } },
  },
}));
