import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';

/** Where a job stood. */
interface Position {
  phase: string | null;
  stepIndex: number | null;
  remainingPhases: string[];
  artifacts: string[];
  lastCallId: string | null;
}

export interface Checkpoint {
  seq: number;
  id: string;
  jobId: string;
  runId: string | null;
  /** Reeve writes one after each step and phase, and before each side effect. Only an `agent`'s is progress. */
  cause: 'agent' | 'step' | 'phase' | 'call';
  position: Position;
  /** The agent's own JSON value. */
  state: unknown;
  createdAt: number;
}

export const checkpoints = new Table<Checkpoint>('checkpoints', {
  noun: 'checkpoint',
  key: 'id',
  json: ['state', 'position'],
});

export function lastAgentCheckpoint(sql: Sql, jobId: string): Promise<Checkpoint | null> {
  return checkpoints.first(sql, "WHERE job_id = ? AND cause = 'agent' ORDER BY seq DESC", [jobId]);
}

export function agentCheckpoints(sql: Sql, jobId: string): Promise<Checkpoint[]> {
  return checkpoints.select(sql, "WHERE job_id = ? AND cause = 'agent'", [jobId]);
}
