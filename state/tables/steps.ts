import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';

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

export function stepsOf(sql: Sql, jobId: string): Promise<Step[]> {
  return steps.select(sql, 'WHERE job_id = ? ORDER BY position', [jobId]);
}

/** The declared steps that are still to do, in order. */
export function stepsLeft(sql: Sql, jobIds: (string | null)[]): Promise<Step[]> {
  return steps.selectIn(
    sql,
    jobIds,
    (list) =>
      `WHERE job_id IN ${list} AND kind <> 'recorded' AND status NOT IN ('succeeded', 'skipped') ORDER BY position`,
  );
}
