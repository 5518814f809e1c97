import type { Priority } from '../../specs/kinds/issue.ts';
import type { Sql } from '../driver.ts';
import { inBatches, placeholders } from '../lists.ts';
import { Table } from '../table.ts';

export type WakeSource = 'timer' | 'assignment' | 'on_demand' | 'automation';

export type WakeReason =
  | 'timer'
  | 'manual'
  | 'issue_assigned'
  | 'issue_commented'
  | 'issue_blockers_resolved'
  | 'issue_children_completed'
  | 'approval_decided'
  | 'call_settled'
  | 'assignment_recovery'
  | 'continuation'
  | 'next_step'
  | 'fresh_session'
  | 'transient_retry';

/** A stored request to run an agent. */
export interface Wake {
  seq: number;
  id: string;
  agent: string;
  issue: string | null;
  taskKey: string;
  /** Set when work without an issue is to carry on in its earlier job. */
  jobId: string | null;
  source: WakeSource;
  reason: WakeReason;
  /** The reason in a sentence, for people and for the prompt. */
  detail: string;
  /** Lower starts first. */
  rank: number;
  status: 'queued' | 'started' | 'skipped';
  /** How many later wakes were merged into this one. */
  merged: number;
  notBefore: number | null;
  runId: string | null;
  skipReason: string | null;
  createdAt: number;
}

export const wakes = new Table<Wake>('wakes', { noun: 'wake', key: 'id' });

export const queuedByTask = wakes.lookup(['agent', 'taskKey'], { status: 'queued' });
const queuedByIssue = wakes.lookup(['issue'], { status: 'queued' });

export const RANKS: Record<Priority, number> = { critical: 0, high: 1, medium: 2, low: 3 };

/** The task of a wake that names none: its issue, else the agent's one general task. */
export function defaultTaskKey(issue: string | null): string {
  return issue === null ? 'agent' : `issue:${issue}`;
}

/** There are several only if they carry on different jobs. */
export function queuedWakesForTask(sql: Sql, agent: string, taskKey: string): Promise<Wake[]> {
  return queuedByTask.find(sql, agent, taskKey);
}

export function queuedWakesForIssues(sql: Sql, names: string[]): Promise<Wake[]> {
  return queuedByIssue.findAll(sql, names);
}

export function queuedWakesOf(sql: Sql, agent: string): Promise<Wake[]> {
  return wakes.select(sql, "WHERE agent = ? AND status = 'queued' ORDER BY rank, seq", [agent]);
}

/** It may read every wake, so it is not for a pass. */
export function lastWakeOfJob(sql: Sql, jobId: string): Promise<Wake | null> {
  return wakes.first(sql, 'WHERE job_id = ? ORDER BY seq DESC', [jobId]);
}

export async function hasDueWake(sql: Sql, agent: string, now: number): Promise<boolean> {
  const clause = "WHERE agent = ? AND status = 'queued' AND (not_before IS NULL OR not_before <= ?)";
  return (await wakes.first(sql, clause, [agent, now])) !== null;
}

/** What a host may take of an agent's wakes. Work stays with the host that has its workspace and session. */
export interface Claim {
  host: string;
  /** Other hosts, which keep the wakes of work that last ran there. */
  keepers: string[];
  /** Other hosts that are draining. Each keeps only the next step of a job that it has begun. */
  finishers: string[];
  isDraining: boolean;
  /** If given, only the wakes of these issues. */
  issues?: string[] | undefined;
}

const HOME = `COALESCE(
  (SELECT j.host FROM issues i JOIN jobs j ON j.id = i.job_id WHERE i.name = wakes.issue),
  (SELECT j.host FROM jobs j WHERE j.id = wakes.job_id),
  (SELECT MAX(s.host) FROM sessions s WHERE s.agent = wakes.agent AND s.task_key = wakes.task_key), '')`;

function conditionsOf({ host, keepers, finishers, isDraining }: Claim): [string, string[]] {
  if (isDraining) return [`AND reason = 'next_step' AND ${HOME} = ?`, [host]];
  const elsewhere = (hosts: string[]) => `${HOME} NOT IN (${placeholders(hosts.length)})`;
  const clauses = [
    keepers.length > 0 ? `AND ${elsewhere(keepers)}` : '',
    finishers.length > 0 ? `AND (reason <> 'next_step' OR ${elsewhere(finishers)})` : '',
  ];
  return [clauses.join(' '), [...keepers, ...finishers]];
}

/** Each agent's first wakes in line that are due, that the host may take, and whose task and issue have no live run or delivery. */
export async function dueWakes(
  sql: Sql,
  agents: string[],
  now: number,
  limit: number,
  claim: Claim,
): Promise<Wake[]> {
  const [placement, hosts] = conditionsOf(claim);
  const { issues } = claim;
  const line = `SELECT id FROM wakes
     WHERE agent = a.name AND status = 'queued' AND (not_before IS NULL OR not_before <= ?)
       AND NOT EXISTS (SELECT 1 FROM runs r WHERE r.agent = wakes.agent AND r.task_key = wakes.task_key
                       AND r.status IN ('queued', 'running'))
       AND NOT EXISTS (SELECT 1 FROM runs r WHERE r.issue = wakes.issue AND r.status IN ('queued', 'running'))
       AND NOT EXISTS (SELECT 1 FROM issues i WHERE i.name = wakes.issue AND i.execution_run_id IS NOT NULL)
       AND NOT EXISTS (SELECT 1 FROM issues i JOIN job_deliveries d ON d.job_id = i.job_id
                       WHERE i.name = wakes.issue AND d.request IS NOT NULL)
       ${placement} ${issues ? `AND issue IN (${placeholders(issues.length)})` : ''}
     ORDER BY rank, seq LIMIT ?`;
  // A limit for each agent reads only the head of its line. The engines share no join that can say so.
  const heads = await inBatches(agents, (list, names) =>
    sql.all<{ ids: string | null }>(
      `SELECT (SELECT string_agg(id, ' ') FROM (${line}) head) AS ids FROM agents a WHERE a.name IN ${list}`,
      [now, ...hosts, ...(issues ?? []), limit, ...names],
    ),
  );
  const ids = heads.flatMap(({ ids }) => ids?.split(' ') ?? []);
  return (await wakes.byKey.findAll(sql, ids)).sort((a, b) => a.rank - b.rank);
}
