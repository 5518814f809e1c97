import type { Migration } from './index.ts';

export const hosts: Migration = ({ serialKey }) => [
  `CREATE TABLE hosts (
    seq ${serialKey}, name TEXT NOT NULL UNIQUE, folder_id TEXT NOT NULL, labels TEXT NOT NULL,
    capacity INTEGER, draining INTEGER NOT NULL, lease_until BIGINT NOT NULL, joined_at BIGINT NOT NULL)`,
  'ALTER TABLE calls ADD COLUMN host TEXT',
  'ALTER TABLE jobs ADD COLUMN host TEXT',
  'ALTER TABLE sessions ADD COLUMN host TEXT',
  'ALTER TABLE runs ADD COLUMN abandoned INTEGER NOT NULL DEFAULT 0',
  'CREATE INDEX abandoned_runs ON runs (host) WHERE abandoned = 1',
];
