import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';
import type { Run } from './runs.ts';

export type SideEffect = 'external' | 'memory' | 'local' | 'read_only';

/** For an `external` or `memory` call, `failed` means that the effect surely did not happen. */
export type CallStatus = 'prepared' | 'running' | 'succeeded' | 'failed' | 'cancelled' | 'unknown';

/** Arguments or a response. What is large or is not text is kept in a file, named by its hash. */
export type Payload = { text: string } | StoredPayload;

export interface StoredPayload {
  sha256: string;
  size: number;
  /** The start of it, or null if it is not text. */
  preview: string | null;
  /** There was more than the limit allows, and the rest was dropped. */
  truncated: boolean;
}

export interface CallPolicy {
  onUnknown: 'ask' | 'retry' | 'verify';
  onError: 'unknown' | 'failed';
  approval: 'none' | 'required';
  /** How long an unanswered request may still land. Left out, as in older rows, it is the default. */
  settleSec?: number | undefined;
}

/** A ledger row: one tool call and, once it has ended, its receipt. */
export interface Call {
  id: string;
  jobId: string;
  /** The run that made the latest attempt. */
  runId: string | null;
  /** The run that last made it or was given its receipt. */
  lastRunId: string | null;
  stepId: string | null;
  tool: string;
  sideEffect: SideEffect;
  /**
   * Who carries it out: Reeve, for a Tool; the calling program, for its own function; or a model's program,
   * for a built-in tool. That last is only a record: nothing waits for it, and it is never replayed.
   */
  sender: 'reeve' | 'caller' | 'built_in' | 'delivery';
  idempotencyKey: string;
  args: Payload;
  /** As it was for the latest attempt, so that the call can be settled without its sender. */
  policy: CallPolicy;
  status: CallStatus;
  approvalId: string | null;
  /** The number of the latest attempt. Earlier ones are in `attempts`. */
  attempt: number;
  /** Attempts since it last succeeded or its budget was renewed. */
  tries: number;
  replays: number;
  /** The process that is sending or settling it. */
  owner: string | null;
  /** The host of that process, in a shared store. */
  host: string | null;
  /** How to find its processes again, or `UNLAUNCHED`. Null for a call that has none of its own. */
  handle: string | null;
  /** An attempt may have had its effect, so no later failure proves that none did. */
  inDoubt: boolean;
  /** How an `unknown` call is to be settled. */
  settler: 'verify' | 'retry' | 'person' | null;
  /** When the next attempt may start, or `verify` is asked again. Set only if that is to follow by itself. */
  retryAt: number | null;
  response: Payload | null;
  error: string | null;
  /** The provider's own id for the request. */
  correlationId: string | null;
  /** The person who settled it, or `verify`. */
  resolvedBy: string | null;
  createdAt: number;
  startedAt: number | null;
  endedAt: number | null;
}

/** The handle of a call whose process is yet to be stored, and so is yet to be let through its gate. */
export const UNLAUNCHED = 'unlaunched';

export interface Attempt
  extends Pick<
    Call,
    'runId' | 'status' | 'args' | 'response' | 'error' | 'correlationId' | 'startedAt' | 'endedAt'
  > {
  callId: string;
  number: number;
}

export const calls = new Table<Call>('calls', {
  noun: 'call',
  key: 'id',
  json: ['args', 'policy', 'response'],
  flags: ['inDoubt'],
});

export const attempts = new Table<Attempt>('attempts', {
  noun: 'attempt',
  key: 'callId',
  json: ['args', 'response'],
});

const IS_UNSETTLED = "status IN ('running', 'unknown')";
const IS_OPEN = `${IS_UNSETTLED} AND sender <> 'built_in'`;

export function findCallByKey(sql: Sql, key: string): Promise<Call | null> {
  return calls.first(sql, 'WHERE idempotency_key = ?', [key]);
}

/** Calls that are under way, or whose outcome is unknown. */
export function openCalls(sql: Sql): Promise<Call[]> {
  return calls.select(sql, `WHERE ${IS_OPEN}`);
}

export function openCallsOf(sql: Sql, jobIds: (string | null)[]): Promise<Call[]> {
  return calls.selectIn(sql, jobIds, (list) => `WHERE job_id IN ${list} AND ${IS_OPEN}`);
}

export function cancelledCallsOf(sql: Sql, jobIds: string[]): Promise<Call[]> {
  return calls.selectIn(sql, jobIds, (list) => `WHERE job_id IN ${list} AND status = 'cancelled'`);
}

export function runningBuiltIns(sql: Sql, runId: string): Promise<Call[]> {
  return calls.select(sql, `WHERE ${IS_UNSETTLED} AND sender = 'built_in' AND run_id = ?`, [runId]);
}

export function earlierAttempts(sql: Sql, jobId: string): Promise<Attempt[]> {
  return attempts.select(
    sql,
    'JOIN calls c ON c.id = attempts.call_id WHERE c.job_id = ? ORDER BY c.seq, number',
    [jobId],
  );
}

export function otherOpenCalls(sql: Sql, jobId: string, exceptKey: string): Promise<Call[]> {
  return calls.select(sql, `WHERE job_id = ? AND ${IS_OPEN} AND idempotency_key <> ?`, [jobId, exceptKey]);
}

export function callsOfTool(sql: Sql, jobId: string, tool: string, until: number): Promise<Call[]> {
  const clause = "WHERE job_id = ? AND tool = ? AND created_at <= ? AND sender <> 'built_in' ORDER BY seq";
  return calls.select(sql, clause, [jobId, tool, until]);
}

/** The open calls of a tool that the runs of this run's task have left in other jobs. */
export function unsettledCallsOfTask(sql: Sql, run: Run, tool: string): Promise<Call[]> {
  return calls.select(
    sql,
    `WHERE ${IS_OPEN} AND tool = ? AND job_id <> ?
       AND EXISTS (SELECT 1 FROM runs r WHERE r.id = calls.run_id AND r.agent = ? AND r.task_key = ?)`,
    [tool, run.jobId, run.agent, run.taskKey],
  );
}

/** One that waits for an approval stays, since the decision wakes the job that asked. */
export async function moveCalls(sql: Sql, fromJob: string, toJob: string): Promise<void> {
  const query =
    "UPDATE calls SET job_id = ? WHERE job_id = ? AND sender <> 'built_in' AND status <> 'prepared'";
  await sql.run(query, [toJob, fromJob]);
}

export async function renewRetries(sql: Sql, jobId: string): Promise<void> {
  await sql.run('UPDATE calls SET tries = 0 WHERE job_id = ?', [jobId]);
}

export async function succeededTools(sql: Sql, jobId: string): Promise<string[]> {
  const query =
    "SELECT DISTINCT tool FROM calls WHERE job_id = ? AND status = 'succeeded' AND sender <> 'built_in'";
  return (await sql.all<{ tool: string }>(query, [jobId])).map((row) => row.tool);
}

export function sideEffectsOf(sql: Sql, jobId: string): Promise<Call[]> {
  return calls.select(sql, "WHERE job_id = ? AND side_effect IN ('external', 'memory') ORDER BY seq", [
    jobId,
  ]);
}

/** A payload in a line or two, for people and prompts. */
export function previewOf(payload: Payload): string {
  if ('text' in payload) return payload.text;
  return `${payload.preview === null ? 'binary data' : `${payload.preview}…`} (${payload.size} bytes)`;
}
