import type { Migration } from './index.ts';

export const projects: Migration = () => [
  'ALTER TABLE issues ADD COLUMN project TEXT',
  'ALTER TABLE jobs ADD COLUMN project TEXT',
  `CREATE TABLE job_deliveries (
    job_id TEXT PRIMARY KEY, branch TEXT NOT NULL, request TEXT, round INTEGER NOT NULL, pushed TEXT,
    checks TEXT, pull_request TEXT, ending TEXT, seen TEXT, heard TEXT NOT NULL, merges_base INTEGER NOT NULL,
    owner TEXT, host TEXT, tries INTEGER NOT NULL, problem TEXT, retry_at BIGINT)`,
  'CREATE INDEX job_deliveries_requested ON job_deliveries (job_id) WHERE request IS NOT NULL',
  `CREATE TABLE project_polls (
    project TEXT PRIMARY KEY, polled_at BIGINT NOT NULL, not_before BIGINT, memory TEXT, problem TEXT)`,
  'CREATE INDEX project_polls_by_time ON project_polls (polled_at)',
];
