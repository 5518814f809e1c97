import type { Migration } from './index.ts';

export const alerts: Migration = ({ serialKey }) => [
  `CREATE TABLE notifications (
    seq ${serialKey}, id TEXT NOT NULL UNIQUE, target TEXT NOT NULL, event TEXT NOT NULL, message TEXT NOT NULL,
    remedy TEXT, agent TEXT, issue TEXT, job_id TEXT, run_id TEXT, subject TEXT, status TEXT NOT NULL,
    attempts INTEGER NOT NULL, due_at BIGINT, error TEXT, created_at BIGINT NOT NULL, ended_at BIGINT)`,
  "CREATE INDEX pending_notifications ON notifications (target, seq) WHERE status = 'pending'",
  'CREATE TABLE trace_cursor (id INTEGER PRIMARY KEY, event_seq BIGINT NOT NULL, due_at BIGINT NOT NULL)',
];
