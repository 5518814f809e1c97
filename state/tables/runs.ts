import type { AgentSpec } from '../../specs/kinds/agent.ts';
import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';
import type { WakeReason, WakeSource } from './wakes.ts';

export type EndedStatus = 'succeeded' | 'failed' | 'timed_out' | 'cancelled';
export type RunStatus = 'queued' | 'running' | EndedStatus;

/** A failure, classed by what can mend it. A failure with no class gets the ordinary recovery. */
export type FailureClass = 'transient' | 'auth' | 'setup' | 'stale_session' | 'turn_limit';

export type Liveness = 'completed' | 'advanced' | 'blocked' | 'no_progress' | 'empty' | 'failed';

/** The strongest thing that a run has done through Reeve. Only `progress` resets the recovery count. */
type Evidence = 'none' | 'activity' | 'progress';

/** One run's own consumption. Null is unknown, which is not zero. Input excludes cached input. */
export interface Usage {
  inputTokens: number | null;
  cachedInputTokens: number | null;
  outputTokens: number | null;
  costUsd: number | null;
}

/** Reeve's own record of having told a run to stop. Without a verdict the command had already ended. */
export interface Signalled {
  at: number;
  /** `finished`: its program had printed its closing event, and did not exit. */
  verdict: 'cancelled' | 'timed_out' | 'silent' | 'finished' | null;
}

export interface Run extends Usage {
  seq: number;
  id: string;
  agent: string;
  issue: string | null;
  jobId: string;
  /** The declared step that it is for. */
  stepId: string | null;
  taskKey: string;
  source: WakeSource;
  reason: WakeReason;
  detail: string;
  status: RunStatus;
  revision: string | null;
  /** The agent as it was when the run was queued. Secrets are names here, never values. */
  config: AgentSpec;
  host: string;
  /** The reconciler that watches the run. */
  owner: string;
  /** It was ended from another host, and its own has not yet seen that its processes are gone. */
  abandoned: boolean;
  /** How the runner finds the run's processes again. Only the runner reads it. */
  handle: string | null;
  tokenHash: string | null;
  /** As the wall clock promised at its start. What is enforced is running time. */
  deadlineAt: number | null;
  /** Why somebody wants the run stopped. */
  stopRequest: string | null;
  signalled: Signalled | null;
  /** How many bytes of its outbox have been applied. */
  outboxOffset: number;
  /** The part of its usage that was read from its program, which counts from the run's start each time. */
  metered: Partial<Usage> | null;
  evidence: Evidence;
  exitCode: number | null;
  errorCode: string | null;
  error: string | null;
  failure: FailureClass | null;
  /** When the provider said to try again. */
  retryAt: number | null;
  liveness: Liveness | null;
  /** The agent's final text. */
  summary: string | null;
  stdoutExcerpt: string | null;
  stderrExcerpt: string | null;
  sessionId: string | null;
  /** Its agent session was reset while it ran. */
  forgetsSession: boolean;
  /** As its program reported them. */
  filesWritten: string[] | null;
  /** What its isolation kept it from reaching, each with the entry that would allow it. */
  refusedHosts: { host: string; allow: string }[] | null;
  createdAt: number;
  startedAt: number | null;
  endedAt: number | null;
}

export const runs = new Table<Run>('runs', {
  noun: 'run',
  key: 'id',
  fractions: ['costUsd'],
  json: ['config', 'signalled', 'metered', 'filesWritten', 'refusedHosts'],
  flags: ['forgetsSession', 'abandoned'],
});

export function isLive(run: Pick<Run, 'status'>): boolean {
  return run.status === 'queued' || run.status === 'running';
}

export async function liveRuns(sql: Sql): Promise<Run[]> {
  // Sorted here: ORDER BY would tempt the engine to walk every past run.
  return (await runs.select(sql, "WHERE status IN ('queued', 'running')")).sort((a, b) => a.seq - b.seq);
}

export async function queuedRuns(sql: Sql, owner: string): Promise<Run[]> {
  // The first test is the one that the index of live runs knows.
  const clause = "WHERE status IN ('queued', 'running') AND status <> 'running' AND owner = ?";
  return (await runs.select(sql, clause, [owner])).sort((a, b) => a.seq - b.seq);
}

/** Where the live runs are: one entry for each. */
export function liveRunPlaces(sql: Sql): Promise<Pick<Run, 'agent' | 'host'>[]> {
  return sql.all("SELECT agent, host FROM runs WHERE status IN ('queued', 'running')");
}

/** Finds a run by its id, or by a start of it that only one run has. */
export async function getRun(sql: Sql, id: string): Promise<Run> {
  const start = id.startsWith('run-') ? id : `run-${id}`;
  const [only, another] = await runs.select(sql, 'WHERE id >= ? AND id < ? LIMIT 2', [start, `${start}~`]);
  return only && !another ? only : runs.get(sql, id);
}
