import type { Migration } from './index.ts';

export const sessions: Migration = ({ serialKey }) => [
  `CREATE TABLE sessions (
    seq ${serialKey}, agent TEXT NOT NULL, task_key TEXT NOT NULL, adapter_type TEXT NOT NULL,
    session_id TEXT NOT NULL, model TEXT, cwd TEXT NOT NULL, state TEXT, last_run_id TEXT NOT NULL,
    updated_at BIGINT NOT NULL, UNIQUE (agent, task_key, adapter_type))`,
  'ALTER TABLE runs ADD COLUMN forgets_session INTEGER NOT NULL DEFAULT 0',
  'ALTER TABLE runs ADD COLUMN files_written TEXT',
];
