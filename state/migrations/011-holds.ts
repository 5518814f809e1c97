import type { Migration } from './index.ts';

const waitSays = (text: string) => `(wait LIKE '%${text}%' OR before_removal LIKE '%${text}%')`;

const IS_HALTED = waitSays('"on":"halt"');

const LAST_RUN_IS_UNSAFE = `EXISTS (SELECT 1 FROM runs r WHERE r.id = issues.last_run_id
  AND r.started_at IS NOT NULL AND r.error IS NOT NULL AND COALESCE(r.failure, '') <> 'stale_session'
  AND r.config LIKE '%"autoRecover":false%')`;

const LAST_EXPLANATION = `(SELECT c.body FROM comments c WHERE c.issue = issues.name
  AND c.author_kind = 'reeve' AND c.body LIKE 'Blocked because %' ORDER BY c.seq DESC LIMIT 1)`;

const LAST_MOVER = `(SELECT e.run_id FROM events e WHERE e.issue = issues.name
  AND e.type IN ('issue.blocked', 'issue.status') ORDER BY e.seq DESC LIMIT 1)`;

/** Earlier formats kept why an issue waits only as prose and events. Where those are gone, it counts as a person's wait. */
export const holds: Migration = () => [
  'ALTER TABLE issues ADD COLUMN status_by_run INTEGER NOT NULL DEFAULT 0',
  'ALTER TABLE issues ADD COLUMN repeat_risk TEXT',
  'ALTER TABLE issues ADD COLUMN news TEXT',
  `UPDATE issues SET status_by_run = 1 WHERE status IN ('blocked', 'in_review') AND ${LAST_MOVER} IS NOT NULL`,
  `UPDATE issues SET repeat_risk = 'no_recovery'
   WHERE ((${IS_HALTED} OR status IN ('todo', 'in_progress')) AND ${LAST_RUN_IS_UNSAFE})
      OR (${IS_HALTED} AND ${LAST_EXPLANATION} LIKE '% has autoRecover: false.%')`,
  `UPDATE issues SET repeat_risk = 'restored' WHERE ${IS_HALTED}
   AND (${waitSays('"what":"the store was restored from a backup of ')}
     OR ${waitSays('"what":"it had been started, and its receipts were lost')})`,

  'ALTER TABLE issues ADD COLUMN creator_job_id TEXT',
  'ALTER TABLE issues ADD COLUMN creator_run_id TEXT',
  'ALTER TABLE issues ADD COLUMN first_assignee TEXT',
  `UPDATE issues SET first_assignee = COALESCE(assignee_agent, assignee_user),
     creator_job_id = CASE WHEN depth = 1 THEN root_job_id ELSE
       (SELECT j.id FROM jobs j WHERE j.issue = issues.parent AND j.created_at <= issues.created_at
        ORDER BY j.seq DESC LIMIT 1) END
   WHERE root_job_id IS NOT NULL`,
  'CREATE INDEX issues_by_creator ON issues (creator_job_id) WHERE creator_job_id IS NOT NULL',
];
