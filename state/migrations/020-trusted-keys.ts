import type { Migration } from './index.ts';

export const trustedKeys: Migration = () => [
  'ALTER TABLE sync ADD COLUMN trusted_keys TEXT',
  'ALTER TABLE sync ADD COLUMN signature TEXT',
];
