import type { Migration } from './index.ts';

export const agentHolds: Migration = () => [
  'ALTER TABLE agents ADD COLUMN holds TEXT',
  'ALTER TABLE agents ADD COLUMN strikes INTEGER NOT NULL DEFAULT 0',
  'ALTER TABLE jobs ADD COLUMN holds_caused INTEGER NOT NULL DEFAULT 0',
];
