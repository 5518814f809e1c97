import type { Migration } from './index.ts';

export const sessionFailures: Migration = () => [
  'ALTER TABLE sessions ADD COLUMN failures INTEGER NOT NULL DEFAULT 0',
];
