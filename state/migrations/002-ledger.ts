import type { Migration } from './index.ts';

export const ledger: Migration = ({ serialKey }) => [
  `CREATE TABLE calls (
    seq ${serialKey}, id TEXT NOT NULL UNIQUE, job_id TEXT NOT NULL, run_id TEXT, last_run_id TEXT,
    step_id TEXT, tool TEXT NOT NULL, side_effect TEXT NOT NULL, sender TEXT NOT NULL,
    idempotency_key TEXT NOT NULL UNIQUE, args TEXT NOT NULL, policy TEXT NOT NULL,
    status TEXT NOT NULL, approval_id TEXT,
    attempt INTEGER NOT NULL, tries INTEGER NOT NULL, replays INTEGER NOT NULL, owner TEXT, handle TEXT,
    in_doubt INTEGER NOT NULL, settler TEXT, retry_at BIGINT, response TEXT, error TEXT,
    correlation_id TEXT, resolved_by TEXT, created_at BIGINT NOT NULL, started_at BIGINT, ended_at BIGINT)`,
  'CREATE INDEX calls_by_job ON calls (job_id)',
  "CREATE INDEX open_calls ON calls (job_id) WHERE status IN ('running', 'unknown')",

  `CREATE TABLE attempts (
    call_id TEXT NOT NULL, number INTEGER NOT NULL, run_id TEXT, status TEXT NOT NULL, args TEXT NOT NULL,
    response TEXT, error TEXT, correlation_id TEXT, started_at BIGINT, ended_at BIGINT,
    PRIMARY KEY (call_id, number))`,

  `CREATE TABLE steps (
    seq ${serialKey}, id TEXT NOT NULL UNIQUE, job_id TEXT NOT NULL, position INTEGER NOT NULL,
    name TEXT NOT NULL, phase TEXT NOT NULL, kind TEXT NOT NULL, status TEXT NOT NULL, run_id TEXT,
    error TEXT, output TEXT, started_at BIGINT, ended_at BIGINT, UNIQUE (job_id, name))`,

  'ALTER TABLE runs ADD COLUMN step_id TEXT',
  'ALTER TABLE jobs ADD COLUMN key_rules TEXT',
  'ALTER TABLE jobs ADD COLUMN error_streak TEXT',
  'ALTER TABLE jobs ADD COLUMN last_call_id TEXT',
  'ALTER TABLE jobs ADD COLUMN calls_used INTEGER NOT NULL DEFAULT 0',
  'ALTER TABLE jobs ADD COLUMN step_count INTEGER NOT NULL DEFAULT 0',
  'ALTER TABLE jobs ADD COLUMN steps_used INTEGER NOT NULL DEFAULT 0',
  'ALTER TABLE jobs ADD COLUMN running_ms BIGINT NOT NULL DEFAULT 0',
  'ALTER TABLE jobs ADD COLUMN cost_usd DOUBLE PRECISION NOT NULL DEFAULT 0',
];
