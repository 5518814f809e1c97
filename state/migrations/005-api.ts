import type { Migration } from './index.ts';

export const api: Migration = () => [
  `CREATE TABLE deliveries (
    routine TEXT NOT NULL, id TEXT NOT NULL, outcome TEXT NOT NULL, issue TEXT, at BIGINT NOT NULL,
    PRIMARY KEY (routine, id))`,
  'CREATE INDEX costs_by_day ON runs ((created_at / 86400000), agent, cost_usd) WHERE cost_usd > 0',
  "CREATE INDEX unsuccessful_runs ON runs (status) WHERE status <> 'succeeded'",
  'CREATE INDEX issue_counts ON issues (status) WHERE archived_at IS NULL',
];
