import { budgetsOf } from '../../reconciler/rules/job-budgets.ts';
import type { Snapshot } from '../../state/store.ts';
import type { Table } from '../../state/table.ts';
import { approvals } from '../../state/tables/approvals.ts';
import { artifacts } from '../../state/tables/artifacts.ts';
import { calls, earlierAttempts } from '../../state/tables/calls.ts';
import { checkpoints } from '../../state/tables/checkpoints.ts';
import { events } from '../../state/tables/events.ts';
import type { Job } from '../../state/tables/jobs.ts';
import { runs } from '../../state/tables/runs.ts';
import { stepsOf } from '../../state/tables/steps.ts';
import { attemptItem, callItem } from './calls.ts';
import { approvalItem, artifactItem, checkpointItem, eventItem, runItem, stepItem } from './items.ts';
import { type JobItem, jobItems } from './jobs.ts';

export type JobHistory = Awaited<ReturnType<typeof jobHistory>>;

/** A job with the newest `limit` of each of its records, oldest first. `cut` names the lists that have more. */
export async function jobHistory(db: Snapshot, job: Job, limit: number) {
  const cut: string[] = [];
  async function newest<Row extends object>(table: Table<Row>, only = ''): Promise<Row[]> {
    const rows = await table.select(db, `WHERE job_id = ? ${only} ORDER BY seq DESC LIMIT ?`, [
      job.id,
      limit + 1,
    ]);
    if (rows.length > limit) cut.push(table.name);
    return rows.slice(0, limit).reverse();
  }
  const [item] = await jobItems(db, [job]);
  const made = await newest(calls);
  const retried = new Set(made.filter(({ attempt }) => attempt > 1).map(({ id }) => id));
  const earlier = retried.size === 0 ? [] : await earlierAttempts(db, job.id);
  return {
    job: { ...(item as JobItem), objective: job.runSpec?.objective ?? null, budgets: budgetsUsed(job) },
    runs: (await newest(runs)).map(runItem),
    steps: job.stepCount === 0 ? [] : (await stepsOf(db, job.id)).map(stepItem),
    /** Each with its receipt, which is the outcome of its latest attempt. */
    calls: made.map(callItem),
    earlierAttempts: earlier.filter(({ callId }) => retried.has(callId)).map(attemptItem),
    checkpoints: (await newest(checkpoints)).map(checkpointItem),
    approvals: (await newest(approvals)).map(approvalItem),
    artifacts: (await newest(artifacts)).map(artifactItem),
    timeline: (await newest(events, "AND type <> 'run.queued' AND type NOT LIKE 'wake.%'")).map(eventItem),
    cut,
  };
}

/** Since the budgets were last renewed. A null limit is none. */
function budgetsUsed(job: Job) {
  const limits = budgetsOf(job);
  const of = (used: number, limit = Number.POSITIVE_INFINITY) => ({
    used,
    limit: Number.isFinite(limit) ? limit : null,
  });
  return {
    maxRuns: of(job.runsUsed, limits.maxRuns),
    maxSteps: of(job.stepsUsed, limits.maxSteps),
    maxToolCalls: of(job.callsUsed, limits.maxToolCalls),
    maxWallclockMinutes: of(job.runningMs / 60_000, limits.maxWallclockMinutes),
    maxCostUsd: of(job.costUsd, limits.maxCostUsd),
  };
}
