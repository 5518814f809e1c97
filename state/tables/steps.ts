import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';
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

export const steps = new Table<Step>('steps', { noun: 'step', key: 'id', json: ['output'] });

export function isOver({ status }: Pick<Step, 'status'>): boolean {
  return status === 'succeeded' || status === 'skipped';
}

/** Statuses are listed and not negated, so that the index can skip the finished steps. */
const IS_OPEN = "status IN ('ready', 'running', 'blocked', 'failed')";

export function openStepsOf(sql: Sql, jobId: string): Promise<Step[]> {
  return steps.select(sql, `WHERE job_id = ? AND ${IS_OPEN} ORDER BY position`, [jobId]);
}

export function finishedStepAt(sql: Sql, jobId: string, position: number): Promise<Step | null> {
  const clause = "WHERE job_id = ? AND status IN ('succeeded', 'skipped') AND position = ?";
  return steps.first(sql, clause, [jobId, position]);
}

export function stepsOf(sql: Sql, jobId: string): Promise<Step[]> {
  return steps.select(sql, 'WHERE job_id = ? ORDER BY position', [jobId]);
}

/** The declared steps that are still to do, in order. */
export function stepsLeft(sql: Sql, jobIds: (string | null)[]): Promise<Step[]> {
  return steps.selectIn(
    sql,
    jobIds,
    (list) => `WHERE job_id IN ${list} AND kind <> 'recorded' AND ${IS_OPEN} ORDER BY position`,
  );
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
