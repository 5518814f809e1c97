import type { Sql } from '../driver.ts';
import { inBatches } from '../lists.ts';
import { Table } from '../table.ts';
import type { Job } from './jobs.ts';
import { type Run, runs } from './runs.ts';

export type StepStatus = 'ready' | 'running' | 'blocked' | 'succeeded' | 'failed' | 'skipped';

export interface Step {
  seq: number;
  id: string;
  jobId: string;
  /** Its index in the job, from 0. For a declared step that is its index in the RunSpec too. */
  position: number;
  name: string;
  phase: string;
  /** A `recorded` step is one that the agent announced itself. The others are declared. */
  kind: 'run' | 'tool' | 'prompt' | 'recorded';
  status: StepStatus;
  runId: string | null;
  error: string | null;
  /** What a recorded step gave, to be handed back in place of doing it again. */
  output: unknown;
  startedAt: number | null;
  endedAt: number | null;
}

type Stepped = Pick<Job, 'id' | 'stepCount'>;

export const steps = new Table<Step>('steps', { noun: 'step', key: 'id', json: ['output'] });

export function isOver({ status }: Pick<Step, 'status'>): boolean {
  return status === 'succeeded' || status === 'skipped';
}

/** Statuses are listed and not negated, so that the index can skip the finished steps. */
const IS_OPEN = "status IN ('ready', 'running', 'blocked', 'failed')";

/** What is left of a job: its phases in order, each with the position of its first open step. */
export function openPhasesOf(sql: Sql, jobId: string): Promise<Pick<Step, 'phase' | 'position'>[]> {
  return sql.all(
    `SELECT phase, MIN(position) AS position FROM steps WHERE job_id = ? AND ${IS_OPEN} GROUP BY phase ORDER BY 2`,
    [jobId],
  );
}

export function finishedStepAt(sql: Sql, jobId: string, position: number): Promise<Step | null> {
  const clause = "WHERE job_id = ? AND status IN ('succeeded', 'skipped') AND position = ?";
  return steps.first(sql, clause, [jobId, position]);
}

export function stepsOf(sql: Sql, jobId: string): Promise<Step[]> {
  return steps.select(sql, 'WHERE job_id = ? ORDER BY position', [jobId]);
}

/** The last `count` of a job's steps, and the one with `id` wherever it is. */
export function lastStepsOf(sql: Sql, job: Stepped, count: number, id: string | null): Promise<Step[]> {
  const clause = 'WHERE job_id = ? AND (position >= ? OR id = ?) ORDER BY position';
  return steps.select(sql, clause, [job.id, job.stepCount - count, id]);
}

/**
 * The open steps that bear on what these jobs do now, in order: all that have begun, and the first two that
 * have not. However long a job is, that is few.
 */
export async function stepsAtHand(sql: Sql, jobs: Stepped[]): Promise<Step[]> {
  const ids = jobs.filter(({ stepCount }) => stepCount > 0).map(({ id }) => id);
  const found = await inBatches(ids, (list, args) =>
    steps.query(
      sql,
      `SELECT * FROM steps WHERE job_id IN ${list} AND status IN ('running', 'blocked', 'failed')
       UNION ALL SELECT s.* FROM jobs j CROSS JOIN steps s WHERE j.id IN ${list} AND s.job_id = j.id AND s.status = 'ready'
         AND s.position <= COALESCE((SELECT position FROM steps WHERE job_id = j.id AND status = 'ready'
                                     ORDER BY position LIMIT 1 OFFSET 1), j.step_count)`,
      [...args, ...args],
    ),
  );
  return found.sort((a, b) => a.position - b.position);
}

/** The declared steps among those. The first of each job is the one that it takes next, or is in. */
export async function nextSteps(sql: Sql, jobs: Stepped[]): Promise<Step[]> {
  return (await stepsAtHand(sql, jobs)).filter(({ kind }) => kind !== 'recorded');
}

/**
 * The job's newest run that was told the comments as a step of this kind is. A command hears what the agent
 * has heard, the agent hears nothing through a command, and a `tool` step hears nothing at all.
 */
export function lastRunToRead(
  sql: Sql,
  jobId: string,
  kind: 'prompt' | 'run',
  succeededBefore?: number,
): Promise<Run | null> {
  const isDeaf = "SELECT 1 FROM steps s WHERE s.id = runs.step_id AND s.kind NOT IN ('prompt', ?)";
  const [only, args] =
    succeededBefore === undefined ? ['', []] : ["AND status = 'succeeded' AND seq < ?", [succeededBefore]];
  const clause = `WHERE job_id = ? AND NOT EXISTS (${isDeaf}) ${only} ORDER BY seq DESC`;
  return runs.first(sql, clause, [jobId, kind, ...args]);
}
