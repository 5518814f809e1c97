import { IS_OPEN } from '../../../state/tables/issues.ts';

/** An issue that its removal from git cancelled resumes if it returns. */
const MAY_GO_ON = `(i.${IS_OPEN} OR i.before_removal IS NOT NULL)`;

/** SQL: the issue that `column` names, if any, is finished. */
export function issueIsOver(column: string): string {
  return `NOT EXISTS (SELECT 1 FROM issues i WHERE i.name = ${column} AND ${MAY_GO_ON})`;
}

/** SQL: the job that `column` names, if any, has nothing left to do or to decide. */
export function jobIsOver(column: string): string {
  return [
    `jobs j JOIN issues i ON i.name = j.issue WHERE j.id = ${column} AND i.job_id = j.id AND ${MAY_GO_ON}`,
    `runs r WHERE r.job_id = ${column} AND (r.status IN ('queued', 'running') OR r.abandoned = 1)`,
    `wakes w WHERE w.status = 'queued' AND w.job_id = ${column}`,
    `calls c WHERE c.job_id = ${column} AND c.status IN ('running', 'unknown')`,
    `approvals a WHERE a.job_id = ${column} AND a.status = 'pending'`,
  ]
    .map((rows) => `NOT EXISTS (SELECT 1 FROM ${rows})`)
    .join(' AND ');
}

/** SQL: a row of `jobs` is over, and nothing has happened to it since a time, which it takes four times. */
export const JOB_IS_OLD = `created_at < ? AND ${jobIsOver('jobs.id')}
  AND NOT EXISTS (SELECT 1 FROM runs r WHERE r.job_id = jobs.id AND r.ended_at >= ?)
  AND NOT EXISTS (SELECT 1 FROM calls c WHERE c.job_id = jobs.id AND c.ended_at >= ?)
  AND NOT EXISTS (SELECT 1 FROM issues i WHERE i.name = jobs.issue AND i.job_id = jobs.id AND i.updated_at >= ?)`;
