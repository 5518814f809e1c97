import { ReeveError } from '../../specs/errors.ts';
import type { Kind } from '../../specs/resource.ts';
import type { SqlValue } from '../../state/driver.ts';
import type { Snapshot } from '../../state/store.ts';
import type { Table } from '../../state/table.ts';
import { agentsNamed } from '../../state/tables/agents.ts';
import { approvals } from '../../state/tables/approvals.ts';
import { artifacts } from '../../state/tables/artifacts.ts';
import { type Call, calls } from '../../state/tables/calls.ts';
import { checkpoints } from '../../state/tables/checkpoints.ts';
import { comments } from '../../state/tables/comments.ts';
import { events } from '../../state/tables/events.ts';
import { hosts } from '../../state/tables/hosts.ts';
import { issues } from '../../state/tables/issues.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { notifications } from '../../state/tables/notifications.ts';
import {
  findResource,
  noSuchResource,
  resources,
  type StoredResource,
} from '../../state/tables/resources.ts';
import { getRun, runs } from '../../state/tables/runs.ts';
import { sessions } from '../../state/tables/sessions.ts';
import { steps } from '../../state/tables/steps.ts';
import { wakes } from '../../state/tables/wakes.ts';
import type { Places } from '../system/places.ts';
import { agentItems } from './agents.ts';
import { callItem } from './calls.ts';
import { hostItems } from './hosts.ts';
import { issueItems } from './issues.ts';
import * as item from './items.ts';
import { jobItems } from './jobs.ts';
import { projectItems } from './projects.ts';
import { routineItems } from './routines.ts';
import { STATUSES, type Statuses, statusFilter } from './status-filter.ts';

export const PAGE_SIZE = 200;

export interface ListQuery {
  /** Only the one with this name or id, which must exist. */
  name?: string | undefined;
  /** Only those of this issue, which must exist. */
  issue?: string | undefined;
  /** Only those of this agent, which must exist. */
  agent?: string | undefined;
  /** Only those with this status, or with one of several that have commas between them. */
  status?: string | undefined;
  /** The `before` of the page that follows this one in time. */
  before?: number | undefined;
  /** How many of the newest to give. */
  limit?: number | 'all';
}

interface Page<Item> {
  /** Oldest first. */
  items: Item[];
  /** The cursor to ask with for older items, or null if there are none. */
  before: number | null;
}

interface Rows<Row> {
  table: Table<Row & object>;
  /** A condition on every row of the list. */
  only?: string;
  /** A condition that takes an issue's name. */
  ofIssue?: string;
  /** A condition that takes an agent's name. */
  ofAgent?: string;
  statuses?: Statuses;
  /** Finds one row or throws, where the table's key will not do. */
  get?(db: Snapshot, name: string): Promise<Row>;
}

type List<Item> = (db: Snapshot, query: ListQuery, places?: Places) => Promise<Page<Item>>;

const OF_ISSUE = 'issue = ?';
const OWN = { ofIssue: OF_ISSUE, ofAgent: 'agent = ?' };
const THROUGH_JOB = {
  ofIssue: 'job_id IN (SELECT id FROM jobs WHERE issue = ?)',
  ofAgent: 'job_id IN (SELECT id FROM jobs WHERE agent = ?)',
};

/** A stored call has a `seq`. Its record has none, since the ledger builds one without reading it back. */
type NumberedCall = Call & { seq: number };
const numberedCalls = calls as unknown as Table<NumberedCall>;

const TABLE = {
  agents: listOf(
    { ...declared('Agent'), ofAgent: 'name = ?', statuses: STATUSES.agents },
    async (db, rows) => {
      const names = rows.map(({ name }) => name);
      const byName = new Map((await agentsNamed(db, names)).map((agent) => [agent.name, agent]));
      return agentItems(
        db,
        names.flatMap((name) => byName.get(name) ?? []),
      );
    },
  ),
  issues: listOf(
    { table: issues, ofIssue: 'name = ?', ofAgent: 'assignee_agent = ?', statuses: STATUSES.issues },
    issueItems,
  ),
  runs: listOf({ table: runs, ...OWN, statuses: STATUSES.runs, get: getRun }, each(item.runItem)),
  comments: listOf(
    { table: comments, ofIssue: OF_ISSUE, ofAgent: "author_kind = 'agent' AND author = ?" },
    each(item.commentItem),
  ),
  wakes: listOf({ table: wakes, ...OWN, statuses: STATUSES.wakes }, each(item.wakeItem)),
  events: listOf({ table: events, ...OWN, get: getEvent }, each(item.eventItem)),
  jobs: listOf({ table: jobs, ...OWN, statuses: STATUSES.jobs }, jobItems),
  steps: listOf({ table: steps, ...THROUGH_JOB, statuses: STATUSES.steps }, each(item.stepItem)),
  calls: listOf(
    { table: numberedCalls, ...THROUGH_JOB, statuses: STATUSES.calls },
    each((call: NumberedCall) => callItem(call)),
  ),
  checkpoints: listOf({ table: checkpoints, ...THROUGH_JOB }, each(item.checkpointItem)),
  approvals: listOf({ table: approvals, ...OWN, statuses: STATUSES.approvals }, each(item.approvalItem)),
  artifacts: listOf({ table: artifacts, ...THROUGH_JOB }, each(item.artifactItem)),
  sessions: listOf(
    {
      table: sessions,
      ofIssue: 'last_run_id IN (SELECT id FROM runs WHERE issue = ?)',
      ofAgent: 'agent = ?',
      get: getSession,
    },
    each(item.sessionItem),
  ),
  notifications: listOf(
    { table: notifications, ...OWN, statuses: STATUSES.notifications },
    each(item.notificationItem),
  ),
  hosts: listOf({ table: hosts }, hostItems),
  routines: listOf(declared('Routine'), routineItems),
  tools: listOf(declared('Tool'), each(item.toolItem)),
  runspecs: listOf(declared('RunSpec'), each(item.runSpecItem)),
  projects: listOf(declared('Project'), projectItems),
};

export type ListKind = keyof typeof TABLE;
export type ItemOf<K extends ListKind> = Awaited<ReturnType<(typeof TABLE)[K]>>['items'][number];

/** Everything that can be listed. What was removed from git stays, with its `archivedAt`. */
export const LISTS: { [K in ListKind]: List<ItemOf<K>> } = TABLE;

function listOf<Row extends { seq: number }, Item>(
  rows: Rows<Row>,
  present: (db: Snapshot, rows: Row[], places?: Places) => Promise<Item[]>,
): List<Item> {
  return async (db, query, places) => {
    const { limit = PAGE_SIZE } = query;
    const byStatus = statusFilter(rows.statuses, query.status);
    const { clause, args } = await filterOf(db, rows, query, byStatus.condition);
    // One row more than the page holds tells whether there are older ones.
    const found = await (limit === 'all'
      ? rows.table.select(db, `${clause} ORDER BY seq DESC`, args)
      : rows.table.select(db, `${clause} ORDER BY seq DESC LIMIT ?`, [...args, limit + 1]));
    const page = found.slice(0, limit === 'all' ? undefined : limit).reverse();
    const before = found.length > page.length ? (page[0]?.seq ?? null) : null;
    return { items: (await present(db, page, places)).filter(byStatus.keeps), before };
  };
}

async function filterOf<Row extends { seq: number }>(
  db: Snapshot,
  { table, only, ofIssue, ofAgent, get = (sql, key) => table.get(sql, key) }: Rows<Row>,
  { name, issue, agent, before }: ListQuery,
  ofStatus: string | undefined,
) {
  const conditions = [only, ofStatus].filter(Boolean);
  const args: SqlValue[] = [];
  const where = (condition: string, value: SqlValue) => {
    conditions.push(condition);
    args.push(value);
  };
  if (issue !== undefined) {
    if (!ofIssue) throw new ReeveError('usage', 'this kind belongs to no issue. Leave out the issue filter.');
    where(ofIssue, (await issues.get(db, issue)).name);
  }
  if (agent !== undefined) {
    if (!ofAgent) throw new ReeveError('usage', 'this kind belongs to no agent. Leave out the agent filter.');
    where(ofAgent, (await getDeclared(db, 'Agent', agent)).name);
  }
  if (name !== undefined) where('seq = ?', (await get(db, name)).seq);
  if (before !== undefined) where('seq < ?', before);
  return { clause: conditions.length > 0 ? `WHERE ${conditions.join(' AND ')}` : '', args };
}

/** PostgreSQL fails, rather than finds nothing, when a number is compared with other text. */
async function getEvent(db: Snapshot, seq: string) {
  if (/^\d{1,15}$/.test(seq)) return events.get(db, Number(seq));
  throw new ReeveError('not_found', `no event "${seq}". An event is named by its seq.`);
}

function declared<K extends Kind>(kind: K): Rows<StoredResource<K>> {
  return {
    table: resources as unknown as Table<StoredResource<K>>,
    only: `kind = '${kind}'`,
    get: (db, name) => getDeclared(db, kind, name),
  };
}

/** Finds it whether it is live or archived. */
export async function getDeclared<K extends Kind>(db: Snapshot, kind: K, name: string) {
  const resource = await findResource(db, kind, name);
  if (!resource) throw await noSuchResource(db, kind, name);
  return resource;
}

async function getSession(db: Snapshot, id: string) {
  const session = await sessions.first(db, 'WHERE session_id = ?', [id]);
  if (session) return session;
  throw new ReeveError('not_found', `no agent session has the id "${id}". See them with: reeve get sessions`);
}

function each<Row, Item>(present: (row: Row) => Item) {
  return async (_db: Snapshot, rows: Row[]) => rows.map(present);
}
