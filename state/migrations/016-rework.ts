import type { Migration } from './index.ts';

export const rework: Migration = () => [
  'ALTER TABLE issues ADD COLUMN sent_back TEXT',
  'ALTER TABLE issues ADD COLUMN unmet TEXT',
  'ALTER TABLE comments ADD COLUMN after_run BIGINT',
  'ALTER TABLE sync ADD COLUMN status_branches TEXT',
  'ALTER TABLE routines ADD COLUMN chain TEXT',
];
