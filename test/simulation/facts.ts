import type { Resource } from '../../specs/resource.ts';
import type { Sql } from '../../state/driver.ts';
import type { Snapshot } from '../../state/store.ts';
import type { AgentHold } from '../../state/tables/agents.ts';
import type { Call } from '../../state/tables/calls.ts';
import type { Issue } from '../../state/tables/issues.ts';
import type { Run } from '../../state/tables/runs.ts';
import type { World } from './world.ts';

// The invariants read rows with queries of their own, so that a wrong query in the product cannot hide itself.

const ISSUE_FIELDS = [
  ...['seq', 'name', 'status', 'wait', 'assigneeAgent', 'assigneeUser', 'routine', 'jobId'],
  ...['checkoutRunId', 'executionRunId', 'lastRunId', 'awaitsBlockers'],
] as const satisfies (keyof Issue)[];
const RUN_FIELDS = [
  ...['id', 'agent', 'issue', 'jobId', 'status', 'reason', 'handle', 'stopRequest', 'signalled', 'stepId'],
  'taskKey',
] as const satisfies (keyof Run)[];
const CALL_FIELDS = [
  ...['id', 'jobId', 'tool', 'args', 'status', 'attempt', 'owner', 'settler'],
] as const satisfies (keyof Call)[];

export type IssueFact = Pick<Issue, (typeof ISSUE_FIELDS)[number]>;
export type RunFact = Pick<Run, (typeof RUN_FIELDS)[number]>;
export type CallFact = Pick<Call, (typeof CALL_FIELDS)[number]>;

/** The store after a commit. An issue's `seq` survives a rename. */
export interface Facts {
  issues: IssueFact[];
  live: RunFact[];
  /** Those of Tools. A delivery's are judged by what the remote has seen. */
  calls: CallFact[];
  revision: number;
}

const JSON_FIELDS = ['wait', 'signalled', 'args'];

// It runs at every commit, and each query and each value that crosses from libsql is costly.
function factsQuery(object: string, array: string, order: string): string {
  const rowsOf = (fields: readonly string[], source: string) => {
    const pairs = fields.map((field) => {
      const column = field.replace(/[A-Z]/g, '_$&').toLowerCase();
      return `'${field}', ${JSON_FIELDS.includes(field) ? `json(${column})` : column}`;
    });
    return `(SELECT json(COALESCE(${array}(${object}(${pairs.join(', ')}) ORDER BY ${order}), '[]')) FROM ${source})`;
  };
  return `SELECT CAST(${object}(
    'issues', ${rowsOf(ISSUE_FIELDS, 'issues')},
    'live', ${rowsOf(RUN_FIELDS, "runs WHERE status IN ('queued', 'running')")},
    'calls', ${rowsOf(CALL_FIELDS, "calls WHERE sender <> 'delivery'")},
    'revision', CAST(COALESCE(applied, '-1') AS INTEGER)) AS TEXT) AS facts FROM sync`;
}

const EMBEDDED_FACTS = factsQuery('json_object', 'json_group_array', 'rowid');
const POSTGRES_FACTS = factsQuery('json_build_object', 'json_agg', 'seq');

export async function readFacts(db: Snapshot): Promise<Facts> {
  const [row] = await db.all<{ facts: string }>(db.isShared ? POSTGRES_FACTS : EMBEDDED_FACTS);
  return JSON.parse(row?.facts ?? '');
}

export const isOver = ({ status }: IssueFact) => status === 'done' || status === 'cancelled';
export const isWorkable = ({ status }: IssueFact) => status === 'todo' || status === 'in_progress';
export const isRecovery = ({ reason }: Pick<Run, 'reason'>) =>
  reason === 'continuation' || reason === 'assignment_recovery';

export async function hasBlocker(db: Sql, issue: string | null): Promise<boolean> {
  const query = `SELECT 1 AS found FROM blockers b JOIN issues i ON i.name = b.blocker
    WHERE b.issue = ? AND i.status <> 'done'`;
  return (await db.all(query, [issue])).length > 0;
}

export async function hasApproval(db: Sql, issue: string | null): Promise<boolean> {
  const query = "SELECT 1 AS found FROM approvals WHERE issue = ? AND status = 'pending'";
  return (await db.all(query, [issue])).length > 0;
}

/** As the applied revision declares it, not as the store has copied it. */
export function declared<K extends 'Agent' | 'Fleet'>(world: World, kind: K, name?: string | null) {
  const found = world.repository.revisions[world.facts.revision]?.resources.find(
    (resource) => resource.kind === kind && (kind === 'Fleet' || resource.name === name),
  );
  return (found as Resource<K> | undefined)?.spec;
}

/** Tools and RunSpecs stay as the first commit declares them. */
function firstDeclared<K extends 'Tool' | 'RunSpec'>(world: World, kind: K, name: string) {
  const found = world.repository.revisions[0]?.resources.find(
    (each) => each.kind === kind && each.name === name,
  );
  return (found as Resource<K>).spec;
}

export const declaredTool = (world: World, name: string) => firstDeclared(world, 'Tool', name);

export async function declaredRunSpec(world: World, db: Sql, jobId: string | null) {
  const query = 'SELECT run_spec_name AS name FROM jobs WHERE id = ?';
  const [job] = await db.all<{ name: string | null }>(query, [jobId]);
  return job?.name ? firstDeclared(world, 'RunSpec', job.name) : null;
}

export async function whyHeld(world: World, db: Sql, name: string): Promise<string | null> {
  const [agent, fleet] = [declared(world, 'Agent', name), declared(world, 'Fleet')];
  if (!agent) return 'removed';
  const paused = await db.all('SELECT name FROM agents WHERE name = ? AND paused = 1', [name]);
  if (agent.paused || fleet?.paused || paused.length > 0) return 'paused';
  return (await whoIsOverBudget(world, db, name)) && 'over budget';
}

export async function whoIsOverBudget(
  world: World,
  db: Sql,
  name: string,
): Promise<'agent' | 'fleet' | null> {
  const spend = await db.all<{ agent: string; usd: number }>('SELECT agent, usd FROM spend WHERE month = ?', [
    new Date(world.now).toISOString().slice(0, 7),
  ]);
  const exceeds = (rows: typeof spend, budget?: { monthlyUsd: number }) =>
    budget !== undefined && rows.reduce((sum, row) => sum + row.usd, 0) >= budget.monthlyUsd;
  const own = spend.filter((row) => row.agent === name);
  if (exceeds(own, declared(world, 'Agent', name)?.budget)) return 'agent';
  return exceeds(spend, declared(world, 'Fleet')?.budget) ? 'fleet' : null;
}

/** The holds for an agent's faults that are in force. */
export async function faultsOf(world: World, db: Sql, agent: string | null): Promise<AgentHold[]> {
  const [row] = await db.all<{ holds: string | null }>('SELECT holds FROM agents WHERE name = ?', [agent]);
  const holds: AgentHold[] = JSON.parse(row?.holds ?? '[]');
  return holds.filter(({ until }) => until === null || until > world.now);
}
