import { observeWorld } from '../../reconciler/observe.ts';
import { decideWith } from '../../reconciler/rules/approvals.ts';
import { whyOverBudget } from '../../reconciler/rules/availability.ts';
import { agentBudget, fleetBudget } from '../../reconciler/rules/budgets.ts';
import { resolveWith } from '../../reconciler/rules/open-calls.ts';
import { REVISION_REMEDIES } from '../../reconciler/rules/revision.ts';
import type { World } from '../../reconciler/views.ts';
import { shortBranch } from '../../specs/short-revision.ts';
import type { Snapshot } from '../../state/store.ts';
import { type Agent, liveAgents } from '../../state/tables/agents.ts';
import { pendingApprovals } from '../../state/tables/approvals.ts';
import { openCalls } from '../../state/tables/calls.ts';
import { undelivered } from '../../state/tables/notifications.ts';
import { liveRuns } from '../../state/tables/runs.ts';
import { type SyncState, syncState } from '../../state/tables/sync.ts';
import { wakes } from '../../state/tables/wakes.ts';
import { agentItems } from './agents.ts';
import type { Attendance } from './attendance.ts';
import { type IssueNeed, IssueNeeds } from './issue-needs.ts';
import { runItem } from './items.ts';
import { decisionOn, type Remedy } from './remedies.ts';
import { iso } from './time.ts';

/** Something that stays as it is until a person acts. */
export interface Need {
  kind: 'reconciler' | 'revision' | 'budget' | 'notifications' | 'issue' | 'approval' | 'call';
  name: string | null;
  why: string;
  /** What resolves it. */
  next: string;
  /** An issue's title. */
  title?: string;
  remedy?: Remedy | null;
}

/** Of live runs and of needs. `counts` has how many there are in all. */
const MAX_LISTED = 200;
const MAX_OVERDUE_NAMED = 3;
/** A target that fails once or twice is still likely to mend by itself. */
const WORRYING_ATTEMPTS = 3;

export type FleetStatus = Awaited<ReturnType<typeof fleetStatus>>;

/** Whoever asks often keeps one `issueNeeds`, which only saves work. A reconciler needs no `attendance`. */
export async function fleetStatus(db: Snapshot, issueNeeds = new IssueNeeds(), attendance?: Attendance) {
  const [sync, world, agents] = [await syncState(db), await observeWorld(db), await liveAgents(db)];
  const { problem } = sync;
  const budgets = [
    { agent: null, ...fleetBudget(world) },
    ...agents.map((agent) => ({ agent: agent.name, ...agentBudget(agent, world) })),
  ];
  const live = await liveRuns(db);
  const needs = [
    ...(attendance ? reconcilerNeeds(attendance) : []),
    ...revisionNeeds(sync),
    ...budgetNeeds(agents, world),
    ...(await notificationNeeds(db, world)),
    ...(await workNeeds(db, await issueNeeds.find(db, world))),
  ];
  return {
    lastPassAt: iso(attendance?.lastPassAt ?? null),
    revision: {
      branch: sync.branch && shortBranch(sync.branch),
      applied: sync.applied,
      appliedAt: iso(sync.appliedAt),
      attempted: sync.attempted,
      attemptedAt: iso(sync.attemptedAt),
      problem: problem && {
        kind: problem.kind,
        message: problem.message,
        diagnostics: problem.kind === 'invalid' ? problem.diagnostics : [],
      },
    },
    counts: {
      agents: tally((await agentItems(db, agents)).map(({ status }) => status)),
      issues: await countIssues(db),
      queuedWakes: await wakes.count(db, "WHERE status = 'queued'"),
      liveRuns: live.length,
      needsPerson: needs.length,
    },
    spentUsd: fleetBudget(world).spentUsd,
    liveRuns: live.slice(0, MAX_LISTED).map(runItem),
    /** Those that are nearly or wholly spent. The fleet's has no agent. */
    budgets: budgets.filter(({ level }) => level !== 'ok'),
    needsPerson: needs.slice(0, MAX_LISTED),
  };
}

function reconcilerNeeds({ overdue }: Attendance): Need[] {
  if (overdue.length === 0) return [];
  const more = overdue.length > MAX_OVERDUE_NAMED ? `; and ${overdue.length - MAX_OVERDUE_NAMED} more` : '';
  const why = `none has come for work that is due: ${overdue.slice(0, MAX_OVERDUE_NAMED).join('; ')}${more}`;
  const next = 'check cron or the service, and its log. To do the work now: reeve reconcile --once';
  return [{ kind: 'reconciler', name: null, why, next }];
}

function revisionNeeds({ problem, attempted }: SyncState): Need[] {
  if (!problem) return [];
  return [{ kind: 'revision', name: attempted, why: problem.message, next: REVISION_REMEDIES[problem.kind] }];
}

/** The fleet's budget holds every agent, and is listed once. */
function budgetNeeds(agents: Agent[], world: World): Need[] {
  const needs = new Map<string, Need>();
  for (const agent of agents) {
    const hold = whyOverBudget(agent, world);
    const name = agentBudget(agent, world).level === 'exhausted' ? agent.name : null;
    if (hold) needs.set(hold.why, { kind: 'budget', name, why: hold.why, next: hold.remedy });
  }
  return [...needs.values()];
}

/** No notification can say that notifications do not arrive. */
async function notificationNeeds(db: Snapshot, { fleet }: World): Promise<Need[]> {
  const needs: Need[] = [];
  for (const target of Object.keys(fleet.notifications)) {
    const missed = await undelivered(db, target);
    const failing = missed.findLast(({ attempts, error }) => attempts >= WORRYING_ATTEMPTS && error);
    if (!failing) continue;
    const givenUp = missed.filter(({ status }) => status === 'failed').length;
    needs.push({
      kind: 'notifications',
      name: target,
      why: `${missed.length} undelivered${givenUp > 0 ? `, ${givenUp} given up` : ''}: ${failing.error}`,
      next: `mend the target or its URL, then: reeve notifications resend ${target}`,
      remedy: { type: 'resend', target },
    });
  }
  return needs;
}

async function workNeeds(db: Snapshot, ofIssues: IssueNeed[]): Promise<Need[]> {
  const needs = ofIssues.map(
    ({ name, why, next, title, remedy }): Need => ({ kind: 'issue', name, why, next, title, remedy }),
  );
  const namingTheirApprovals = new Set<string | null>(
    ofIssues.filter(({ namesApprovals }) => namesApprovals).map(({ name }) => name),
  );
  const namedCalls = new Set(ofIssues.map(({ namedCall }) => namedCall));
  for (const call of await openCalls(db)) {
    if (call.settler !== 'person' || namedCalls.has(call.id)) continue;
    const why = `the outcome of this call of ${call.tool}, in ${call.jobId}, is unknown: ${call.error}`;
    needs.push({
      kind: 'call',
      name: call.id,
      why,
      next: `check with the provider, then: ${resolveWith(call)}`,
      remedy: { type: 'resolve', call: call.id },
    });
  }
  for (const approval of await pendingApprovals(db)) {
    const { id, issue, agent, question } = approval;
    if (namingTheirApprovals.has(issue)) continue;
    const next = decideWith(id);
    needs.push({
      kind: 'approval',
      name: id,
      why: `${agent} asks: ${question}`,
      next,
      remedy: decisionOn(approval),
    });
  }
  return needs;
}

async function countIssues(db: Snapshot): Promise<Record<string, number>> {
  const rows = await db.all<{ status: string; n: number }>(
    'SELECT status, COUNT(*) AS n FROM issues WHERE archived_at IS NULL GROUP BY status ORDER BY status',
  );
  return Object.fromEntries(rows.map(({ status, n }) => [status, n]));
}

function tally(statuses: string[]): Record<string, number> {
  const counts: Record<string, number> = {};
  for (const status of statuses) counts[status] = (counts[status] ?? 0) + 1;
  return counts;
}
