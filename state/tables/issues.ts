import type { IssueStatus, Priority } from '../../specs/kinds/issue.ts';
import { type Sql, send } from '../driver.ts';
import { inBatches } from '../lists.ts';
import { Table } from '../table.ts';
import type { WakeReason } from './wakes.ts';

/** What a `blocked` issue waits for. */
export interface Wait {
  /** `halt` is a wait for a person that Reeve began because it gave up. */
  on: 'issue' | 'person' | 'halt' | 'external' | 'approval' | 'call';
  /** The person, system, approval or call that must act or be decided. */
  who: string | null;
  what: string;
  /** A `halt` for a fault of its agent, which also ends when the agent is well. */
  endsWithHold?: true;
}

/** Why another run may repeat an effect: receipts were lost, or an agent with `autoRecover: false` fell short. */
export type RepeatRisk = 'restored' | 'no_recovery';

export interface Issue {
  seq: number;
  name: string;
  /** Sync changes and prunes only what came from `git`. */
  origin: 'git' | 'person' | 'agent' | 'routine';
  title: string;
  description: string;
  status: IssueStatus;
  priority: Priority;
  assigneeAgent: string | null;
  assigneeUser: string | null;
  parent: string | null;
  runSpec: string | null;
  /** Its own. `projectOf` gives the one that counts. */
  project: string | null;
  wait: Wait | null;
  /** A run set its status, and not a person or git. */
  statusByRun: boolean;
  /** Holds it whatever its status, until `issue retry`. */
  repeatRisk: RepeatRisk | null;
  /** The wakes that a hold has turned away, with the detail of each, to be queued when it lifts. */
  news: Partial<Record<WakeReason, string>> | null;
  /** Set from when a reviewer sends it back until it is in review again or over. `runId` did the reviewed work. */
  sentBack: { by: string; runId: string | null } | null;
  /** While it is in review: what stood against its being done when its agent asked for that. */
  unmet: string[] | null;
  /** The run that owns the issue. */
  checkoutRunId: string | null;
  /** The run that is live for it. */
  executionRunId: string | null;
  jobId: string | null;
  /** Cleared, like `recoveries`, when the issue is unblocked, reopened or reassigned. */
  lastRunId: string | null;
  /** Recovery runs since the last durable progress. */
  recoveries: number;
  /** It has had an unresolved blocker, and its assignee has not yet heard that all are done. */
  awaitsBlockers: boolean;
  /** The same for its children. */
  awaitsChildren: boolean;
  routine: string | null;
  /** For an issue made by an agent: the job that began the chain, and how far down it this one is. */
  rootJobId: string | null;
  depth: number;
  /** For the same: the job that made it, the last of its runs to ask for it, and the assignee asked for. */
  creatorJobId: string | null;
  creatorRunId: string | null;
  firstAssignee: string | null;
  /** Where the issue stood when its removal from git cancelled it, to resume there if it returns. */
  beforeRemoval: Pick<Issue, 'status' | 'wait'> | null;
  createdAt: number;
  updatedAt: number;
  archivedAt: number | null;
}

export interface Blocker {
  /** The issue that waits. */
  issue: string;
  name: string;
  status: IssueStatus;
}

export const issues = new Table<Issue>('issues', {
  noun: 'issue',
  key: 'name',
  json: ['wait', 'news', 'sentBack', 'unmet', 'beforeRemoval'],
  flags: ['statusByRun', 'awaitsBlockers', 'awaitsChildren'],
});

export const issuesByParent = issues.lookup(['parent']);
const byExecution = issues.lookup(['executionRunId']);

/** Spelt exactly as in the partial indexes, or they are not used. */
export const IS_OPEN = "status NOT IN ('done', 'cancelled')";

export function isFinished(status: IssueStatus): boolean {
  return status === 'done' || status === 'cancelled';
}

export function isWorkable(status: IssueStatus): boolean {
  return status === 'todo' || status === 'in_progress';
}

export function openIssues(sql: Sql): Promise<Issue[]> {
  return issues.select(sql, `WHERE ${IS_OPEN} ORDER BY seq`);
}

export function openIssuesOf(sql: Sql, agent: string): Promise<Issue[]> {
  return issues.select(sql, `WHERE assignee_agent = ? AND ${IS_OPEN} ORDER BY seq`, [agent]);
}

export async function issuesAwaitingAgent(sql: Sql, agent: string): Promise<Issue[]> {
  const clause = `WHERE assignee_agent = ? AND ${IS_OPEN} AND status = 'blocked' ORDER BY seq`;
  return (await issues.select(sql, clause, [agent])).filter(({ wait }) => wait?.endsWithHold);
}

/** Open issues that events after `seq` are about, with their parents and the issues that they block. */
export function openIssuesTouchedAfter(sql: Sql, seq: number): Promise<Issue[]> {
  return issues.query(
    sql,
    `WITH touched AS (SELECT DISTINCT issue || '' AS name FROM events WHERE seq > ?),
     affected AS (
       SELECT name FROM touched
       UNION SELECT b.issue FROM touched t CROSS JOIN blockers b WHERE b.blocker = t.name
       UNION SELECT i.parent FROM touched t CROSS JOIN issues i WHERE i.name = t.name)
     SELECT i.* FROM affected a CROSS JOIN issues i WHERE i.name = a.name AND ${IS_OPEN} ORDER BY i.seq`,
    [seq],
  );
}

export function issuesLockedBy(sql: Sql, runId: string): Promise<Issue[]> {
  return byExecution.find(sql, runId);
}

export function issueCheckedOutBy(sql: Sql, runId: string): Promise<Issue | null> {
  return issues.first(sql, 'WHERE checkout_run_id = ?', [runId]);
}

export function childrenOf(sql: Sql, name: string): Promise<Issue[]> {
  return issuesByParent.find(sql, name);
}

/** Those of `parents` that have an open child. */
export async function withOpenChildren(sql: Sql, parents: string[]): Promise<Set<string>> {
  const rows = await inBatches(parents, (list, args) =>
    sql.all<{ name: string }>(
      `SELECT p.name FROM issues p WHERE p.name IN ${list}
       AND EXISTS (SELECT 1 FROM issues c WHERE c.parent = p.name AND c.${IS_OPEN})`,
      args,
    ),
  );
  return new Set(rows.map((row) => row.name));
}

/** Only `done` resolves a blocker. */
export function unresolvedBlockers(sql: Sql, names: string[]): Promise<Blocker[]> {
  return inBatches(names, (list, args) =>
    sql.all<Blocker>(
      `SELECT DISTINCT b.issue, i.name, i.status FROM blockers b CROSS JOIN issues i
       WHERE b.issue IN ${list} AND i.name = b.blocker AND i.status <> 'done' ORDER BY i.name`,
      args,
    ),
  );
}

/** Git's blockers and those added at run time are stored apart, so that neither removes the other. */
export async function addBlocker(sql: Sql, issue: string, blocker: string, by: 'git' | 'runtime') {
  await send(sql, 'INSERT INTO blockers (issue, blocker, declared) VALUES (?, ?, ?) ON CONFLICT DO NOTHING', [
    issue,
    blocker,
    Number(by === 'git'),
  ]);
}

export async function removeDeclaredBlockers(sql: Sql, issue: string): Promise<void> {
  await send(sql, 'DELETE FROM blockers WHERE issue = ? AND declared = 1', [issue]);
}

/** Resolves to whether there was one to remove. */
export async function removeRuntimeBlocker(sql: Sql, issue: string, blocker: string): Promise<boolean> {
  const query = 'DELETE FROM blockers WHERE issue = ? AND blocker = ? AND declared = 0';
  return (await sql.run(query, [issue, blocker])) > 0;
}

/** Whether `issue` waits for `other`, directly or through other issues. */
export async function dependsOn(sql: Sql, issue: string, other: string): Promise<boolean> {
  const found = await sql.all(
    `WITH RECURSIVE reached (name) AS (
       SELECT blocker FROM blockers WHERE issue = ?
       UNION SELECT b.blocker FROM blockers b JOIN reached r ON b.issue = r.name)
     SELECT name FROM reached WHERE name = ?`,
    [issue, other],
  );
  return found.length > 0;
}

/** An issue, with the open ones that it needs: its children and its blockers, and theirs. */
export function issuesNeededBy(sql: Sql, name: string): Promise<Issue[]> {
  return issues.query(
    sql,
    `WITH RECURSIVE needed (name) AS (
       SELECT name FROM issues WHERE name = ?
       UNION SELECT i.name FROM needed n JOIN issues i
         ON i.parent = n.name OR i.name IN (SELECT blocker FROM blockers WHERE issue = n.name)
       WHERE i.${IS_OPEN} OR i.execution_run_id IS NOT NULL)
     SELECT i.* FROM needed n CROSS JOIN issues i WHERE i.name = n.name`,
    [name],
  );
}

export function openIssuesOfRoutine(sql: Sql, routine: string): Promise<Issue[]> {
  return issues.select(sql, `WHERE routine = ? AND ${IS_OPEN}`, [routine]);
}

/** Those of `agents` that have an issue which they could move forward now. */
export async function withWorkableIssues(sql: Sql, agents: string[]): Promise<Set<string>> {
  const rows = await inBatches(agents, (list, args) =>
    sql.all<{ name: string }>(
      `SELECT a.name FROM agents a WHERE a.name IN ${list} AND EXISTS (SELECT 1 FROM issues
         WHERE assignee_agent = a.name AND ${IS_OPEN} AND status IN ('todo', 'in_progress') AND awaits_blockers = 0)`,
      args,
    ),
  );
  return new Set(rows.map((row) => row.name));
}
