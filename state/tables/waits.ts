import type { Sql } from '../driver.ts';
import { inBatches } from '../lists.ts';
import { type Approval, approvals } from './approvals.ts';
import { IS_OPEN } from './issues.ts';

/** Of a job `j`: no live run, queued wake or open issue will carry it on. */
const IS_IDLE = `NOT EXISTS (SELECT 1 FROM runs r WHERE r.job_id = j.id AND r.status IN ('queued', 'running'))
  AND NOT EXISTS (SELECT 1 FROM wakes w WHERE w.agent = j.agent AND w.job_id = j.id AND w.status = 'queued')
  AND NOT EXISTS (SELECT 1 FROM issues i WHERE i.name = j.issue AND i.job_id = j.id AND i.${IS_OPEN})`;

export async function idleAmong(sql: Sql, jobIds: string[]): Promise<Set<string>> {
  const rows = await inBatches(jobIds, (list, args) =>
    sql.all<{ id: string }>(`SELECT j.id FROM jobs j WHERE j.id IN ${list} AND ${IS_IDLE}`, args),
  );
  return new Set(rows.map(({ id }) => id));
}

/** The approvals of calls that are yet to be sent, in idle jobs with no issue. */
export function unsentApprovals(sql: Sql): Promise<Approval[]> {
  return approvals.query(
    sql,
    `SELECT a.* FROM calls c CROSS JOIN approvals a CROSS JOIN jobs j
     WHERE c.status = 'prepared' AND a.id = c.approval_id AND a.status = 'approved'
       AND j.id = c.job_id AND j.issue IS NULL AND ${IS_IDLE} ORDER BY a.seq`,
  );
}

/** Each open issue with its parent, and with each of its blockers. */
export function linksOfOpenIssues(sql: Sql): Promise<{ name: string; other: string }[]> {
  return sql.all(
    `SELECT name, parent AS other FROM issues WHERE ${IS_OPEN} AND parent IS NOT NULL
     UNION ALL SELECT i.name, b.blocker FROM issues i CROSS JOIN blockers b WHERE b.issue = i.name AND i.${IS_OPEN}`,
  );
}

/** The agents that have a queued wake for no issue. */
export async function wokenWithoutIssue(sql: Sql): Promise<Set<string>> {
  const query = "SELECT DISTINCT agent FROM wakes WHERE issue IS NULL AND status = 'queued'";
  return new Set((await sql.all<{ agent: string }>(query)).map(({ agent }) => agent));
}
