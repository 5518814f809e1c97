import type { Migration } from './index.ts';

/**
 * Times are milliseconds since the epoch, flags are 0 or 1, and structured values are JSON text.
 * Each query of a pass has a partial index over live rows, so history costs it nothing.
 */
export const core: Migration = ({ serialKey }) => [
  `CREATE TABLE sync (
    id INTEGER PRIMARY KEY CHECK (id = 1), generation INTEGER NOT NULL,
    source TEXT, applied TEXT, applied_at BIGINT, attempted TEXT, attempted_at BIGINT, problem TEXT)`,
  'INSERT INTO sync (id, generation) VALUES (1, 0)',

  `CREATE TABLE resources (
    seq ${serialKey}, id TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, name TEXT NOT NULL, former_name TEXT,
    file TEXT NOT NULL, hash TEXT NOT NULL, labels TEXT NOT NULL, spec TEXT NOT NULL,
    created_at BIGINT NOT NULL, archived_at BIGINT, UNIQUE (kind, name))`,

  `CREATE TABLE agents (
    name TEXT PRIMARY KEY, paused INTEGER NOT NULL, timer_at BIGINT)`,

  `CREATE TABLE issues (
    seq ${serialKey}, name TEXT NOT NULL UNIQUE, origin TEXT NOT NULL, title TEXT NOT NULL,
    description TEXT NOT NULL, status TEXT NOT NULL, priority TEXT NOT NULL,
    assignee_agent TEXT, assignee_user TEXT, parent TEXT, run_spec TEXT, wait TEXT,
    checkout_run_id TEXT, execution_run_id TEXT, job_id TEXT, last_run_id TEXT,
    recoveries INTEGER NOT NULL, awaits_blockers INTEGER NOT NULL, awaits_children INTEGER NOT NULL,
    routine TEXT, root_job_id TEXT, depth INTEGER NOT NULL, before_removal TEXT,
    created_at BIGINT NOT NULL, updated_at BIGINT NOT NULL, archived_at BIGINT,
    CHECK (assignee_agent IS NULL OR assignee_user IS NULL))`,
  "CREATE INDEX open_issues ON issues (seq) WHERE status NOT IN ('done', 'cancelled')",
  "CREATE INDEX open_issues_by_agent ON issues (assignee_agent) WHERE status NOT IN ('done', 'cancelled')",
  "CREATE INDEX open_issues_by_routine ON issues (routine) WHERE routine IS NOT NULL AND status NOT IN ('done', 'cancelled')",
  'CREATE INDEX issues_by_parent ON issues (parent, status) WHERE parent IS NOT NULL',
  'CREATE INDEX issues_by_root_job ON issues (root_job_id) WHERE root_job_id IS NOT NULL',
  'CREATE INDEX issues_by_execution ON issues (execution_run_id) WHERE execution_run_id IS NOT NULL',
  'CREATE UNIQUE INDEX one_checkout_per_run ON issues (checkout_run_id) WHERE checkout_run_id IS NOT NULL',

  `CREATE TABLE blockers (
    issue TEXT NOT NULL, blocker TEXT NOT NULL, declared INTEGER NOT NULL,
    PRIMARY KEY (issue, blocker, declared))`,
  'CREATE INDEX blockers_by_blocker ON blockers (blocker)',

  `CREATE TABLE wakes (
    seq ${serialKey}, id TEXT NOT NULL UNIQUE, agent TEXT NOT NULL, issue TEXT, task_key TEXT NOT NULL,
    job_id TEXT, source TEXT NOT NULL, reason TEXT NOT NULL, detail TEXT NOT NULL, rank INTEGER NOT NULL,
    status TEXT NOT NULL, merged INTEGER NOT NULL, not_before BIGINT, run_id TEXT, skip_reason TEXT,
    created_at BIGINT NOT NULL)`,
  "CREATE UNIQUE INDEX one_queued_wake_per_task ON wakes (agent, task_key) WHERE status = 'queued'",
  "CREATE INDEX queued_wakes_in_order ON wakes (agent, rank, seq) WHERE status = 'queued'",
  'CREATE INDEX wakes_by_issue ON wakes (issue) WHERE issue IS NOT NULL',
  "CREATE INDEX queued_wakes_by_issue ON wakes (issue) WHERE status = 'queued'",

  `CREATE TABLE jobs (
    seq ${serialKey}, id TEXT NOT NULL UNIQUE, issue TEXT, agent TEXT NOT NULL, outcome TEXT,
    run_spec_name TEXT, run_spec TEXT, runs_used INTEGER NOT NULL, transient_retries INTEGER NOT NULL,
    next_action TEXT, created_at BIGINT NOT NULL)`,
  'CREATE INDEX jobs_by_issue ON jobs (issue) WHERE issue IS NOT NULL',

  `CREATE TABLE runs (
    seq ${serialKey}, id TEXT NOT NULL UNIQUE, agent TEXT NOT NULL, issue TEXT, job_id TEXT NOT NULL,
    task_key TEXT NOT NULL, source TEXT NOT NULL, reason TEXT NOT NULL, detail TEXT NOT NULL,
    status TEXT NOT NULL, revision TEXT, config TEXT NOT NULL, host TEXT NOT NULL, owner TEXT NOT NULL,
    handle TEXT, token_hash TEXT, deadline_at BIGINT, stop_request TEXT, signalled TEXT,
    outbox_offset BIGINT NOT NULL, evidence TEXT NOT NULL, exit_code INTEGER, error_code TEXT, error TEXT,
    failure TEXT, retry_at BIGINT, liveness TEXT, summary TEXT, stdout_excerpt TEXT, stderr_excerpt TEXT,
    session_id TEXT, input_tokens BIGINT, cached_input_tokens BIGINT, output_tokens BIGINT,
    cost_usd DOUBLE PRECISION, created_at BIGINT NOT NULL, started_at BIGINT, ended_at BIGINT)`,
  "CREATE UNIQUE INDEX one_live_run_per_issue ON runs (issue) WHERE status IN ('queued', 'running')",
  "CREATE UNIQUE INDEX one_live_run_per_task ON runs (agent, task_key) WHERE status IN ('queued', 'running')",
  'CREATE INDEX runs_by_issue ON runs (issue) WHERE issue IS NOT NULL',
  'CREATE INDEX runs_by_agent ON runs (agent)',
  'CREATE INDEX runs_by_job ON runs (job_id)',

  `CREATE TABLE requests (
    run_id TEXT NOT NULL, id TEXT NOT NULL, result TEXT NOT NULL, PRIMARY KEY (run_id, id))`,

  `CREATE TABLE comments (
    seq ${serialKey}, id TEXT NOT NULL UNIQUE, issue TEXT NOT NULL, author TEXT NOT NULL,
    author_kind TEXT NOT NULL, run_id TEXT, body TEXT NOT NULL, created_at BIGINT NOT NULL)`,
  'CREATE INDEX comments_by_issue ON comments (issue)',

  `CREATE TABLE approvals (
    seq ${serialKey}, id TEXT NOT NULL UNIQUE, issue TEXT, job_id TEXT NOT NULL, agent TEXT NOT NULL,
    run_id TEXT, call_id TEXT, question TEXT NOT NULL, status TEXT NOT NULL, decided_by TEXT, note TEXT,
    created_at BIGINT NOT NULL, decided_at BIGINT)`,
  "CREATE INDEX pending_approvals ON approvals (issue) WHERE status = 'pending'",
  'CREATE INDEX approvals_by_issue ON approvals (issue) WHERE issue IS NOT NULL',
  'CREATE INDEX approvals_by_job ON approvals (job_id)',

  `CREATE TABLE checkpoints (
    seq ${serialKey}, id TEXT NOT NULL UNIQUE, job_id TEXT NOT NULL, run_id TEXT, cause TEXT NOT NULL,
    state TEXT, position TEXT, created_at BIGINT NOT NULL)`,
  'CREATE INDEX checkpoints_by_job ON checkpoints (job_id, cause)',

  `CREATE TABLE artifacts (
    seq ${serialKey}, id TEXT NOT NULL UNIQUE, job_id TEXT NOT NULL, run_id TEXT, path TEXT NOT NULL,
    size BIGINT, sha256 TEXT, description TEXT, created_at BIGINT NOT NULL, UNIQUE (job_id, path))`,

  `CREATE TABLE spend (
    month TEXT NOT NULL, agent TEXT NOT NULL, usd DOUBLE PRECISION NOT NULL, PRIMARY KEY (month, agent))`,
  `CREATE TABLE budget_notices (
    month TEXT NOT NULL, scope TEXT NOT NULL, level TEXT NOT NULL, PRIMARY KEY (month, scope))`,

  `CREATE TABLE routines (
    name TEXT PRIMARY KEY, last_slot_at BIGINT NOT NULL, next_slot_at BIGINT)`,
  `CREATE TABLE slots (
    routine TEXT NOT NULL, slot_at BIGINT NOT NULL, outcome TEXT NOT NULL, issue TEXT,
    PRIMARY KEY (routine, slot_at))`,

  `CREATE TABLE events (
    seq ${serialKey}, at BIGINT NOT NULL, type TEXT NOT NULL, agent TEXT, issue TEXT, run_id TEXT,
    job_id TEXT, message TEXT NOT NULL)`,
  'CREATE INDEX events_by_job ON events (job_id) WHERE job_id IS NOT NULL',
  'CREATE INDEX events_by_issue ON events (issue) WHERE issue IS NOT NULL',
];
