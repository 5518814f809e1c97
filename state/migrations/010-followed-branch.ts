import type { Migration } from './index.ts';

export const followedBranch: Migration = () => [
  'ALTER TABLE sync ADD COLUMN branch TEXT',
  'ALTER TABLE sync ADD COLUMN passed_at BIGINT',
];
