import type { Snapshot } from '../../../state/store.ts';
import { approvalsOfJob } from '../../../state/tables/approvals.ts';
import { artifactsOf } from '../../../state/tables/artifacts.ts';
import { checkpoints } from '../../../state/tables/checkpoints.ts';
import { jobs } from '../../../state/tables/jobs.ts';
import { runs } from '../../../state/tables/runs.ts';
import { approvalItem, artifactItem, checkpointItem, runItem } from '../items.ts';
import { type JobItem, jobItems } from '../jobs.ts';
import { recent } from './recent.ts';

export async function describeJob(db: Snapshot, id: string) {
  const job = await jobs.get(db, id);
  const [item] = await jobItems(db, [job]);
  const [total] = await db.all<{ usd: number | null }>(
    'SELECT SUM(cost_usd) AS usd FROM runs WHERE job_id = ?',
    [id],
  );
  return {
    ...(item as JobItem),
    objective: job.runSpec?.objective ?? null,
    costUsd: total?.usd ?? null,
    runs: (await recent(db, runs, 'job_id = ?', id)).map(runItem),
    checkpoints: (await recent(db, checkpoints, 'job_id = ?', id)).map(checkpointItem),
    approvals: (await approvalsOfJob(db, id)).map(approvalItem),
    artifacts: (await artifactsOf(db, id)).map(artifactItem),
  };
}
