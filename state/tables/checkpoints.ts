import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';

export interface Checkpoint {
  seq: number;
  id: string;
  jobId: string;
  runId: string | null;
  /** Only what an `agent` wrote can count as progress. */
  cause: 'agent';
  /** The agent's own JSON value. */
  state: unknown;
  createdAt: number;
}

export const checkpoints = new Table<Checkpoint>('checkpoints', {
  noun: 'checkpoint',
  key: 'id',
  json: ['state'],
});

export function lastAgentCheckpoint(sql: Sql, jobId: string): Promise<Checkpoint | null> {
  return checkpoints.first(sql, "WHERE job_id = ? AND cause = 'agent' ORDER BY seq DESC", [jobId]);
}
