import type { Migration } from './index.ts';

export const needs: Migration = () => [
  'DROP INDEX one_queued_wake_per_task',
  `CREATE UNIQUE INDEX one_queued_wake_per_job ON wakes (agent, task_key, COALESCE(job_id, ''))
    WHERE status = 'queued'`,
  "CREATE INDEX prepared_calls ON calls (job_id) WHERE status = 'prepared'",
  'CREATE TABLE announced_needs (need TEXT PRIMARY KEY)',
];
