import type { RunSpec } from '../../specs/kinds/run-spec.ts';
import { Table } from '../table.ts';

export type JobOutcome = 'succeeded' | 'failed' | 'cancelled';

/** The durable unit of work. It outlives its runs. */
export interface Job {
  seq: number;
  id: string;
  issue: string | null;
  agent: string;
  /** Null while it is an issue's current job, whose status then follows the issue's. */
  outcome: JobOutcome | null;
  runSpecName: string | null;
  /** Frozen at the first run. */
  runSpec: RunSpec | null;
  runsUsed: number;
  /** Retries in a row after transient failures. */
  transientRetries: number;
  nextAction: string | null;
  createdAt: number;
  /** Budgets count from here. */
  renewedAt: number;
}

export const jobs = new Table<Job>('jobs', { noun: 'job', key: 'id', json: ['runSpec'] });
