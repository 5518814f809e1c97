import { ReeveError } from '../../../specs/errors.ts';
import type { Snapshot } from '../../../state/store.ts';
import { issues } from '../../../state/tables/issues.ts';
import { type Job, jobs } from '../../../state/tables/jobs.ts';
import { jobHistory } from '../job-history.ts';

const MAX_ROWS = 200;

export async function describeJob(db: Snapshot, name: string) {
  const found = await jobNamed(db, name);
  const { job, ...history } = await jobHistory(db, found, MAX_ROWS);
  const [total] = await db.all<{ usd: number | null }>(
    'SELECT SUM(cost_usd) AS usd FROM runs WHERE job_id = ?',
    [job.id],
  );
  return { ...job, costUsd: total?.usd ?? null, ...history };
}

/** The job with this id; failing that, the current job of the issue with this name. */
async function jobNamed(db: Snapshot, name: string): Promise<Job> {
  const job = await jobs.find(db, name);
  if (job) return job;
  const issue = await issues.find(db, name);
  if (issue?.jobId !== null) return jobs.get(db, issue?.jobId ?? name);
  throw new ReeveError(
    'not_found',
    `issue ${name} has no job until it runs. See why it has not with: reeve describe issue ${name}`,
  );
}
