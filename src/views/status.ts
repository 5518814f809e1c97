import { observeWorld } from '../../reconciler/observe.ts';
import { agentBudget, fleetBudget } from '../../reconciler/rules/budgets.ts';
import type { Cause, Need } from '../../reconciler/rules/causes.ts';
import { REVISION_REMEDIES } from '../../reconciler/rules/revision.ts';
import type { World } from '../../reconciler/views.ts';
import { shortBranch } from '../../specs/short-revision.ts';
import type { Snapshot } from '../../state/store.ts';
import { liveAgents } from '../../state/tables/agents.ts';
import { issues } from '../../state/tables/issues.ts';
import { undelivered } from '../../state/tables/notifications.ts';
import { liveRuns } from '../../state/tables/runs.ts';
import { type SyncState, syncState } from '../../state/tables/sync.ts';
import { wakes } from '../../state/tables/wakes.ts';
import type { Places } from '../system/places.ts';
import { agentItems } from './agents.ts';
import type { Attendance } from './attendance.ts';
import { projectFields, type Whereabouts } from './deliveries.ts';
import { runItem } from './items.ts';
import { projectNeeds } from './projects.ts';
import { iso } from './time.ts';
import { Waits } from './waits.ts';

/** A cause as it is listed. `behind` has how many other issues wait for it, and the nearest of them. An issue with a project says where its `work` is. */
export type Listed = Need & { work?: Whereabouts; behind?: { count: number; issues: string[] } };

/** Of live runs and of needs. `counts` has how many there are in all. */
const MAX_LISTED = 200;
/** Of overdue work, and of the issues behind a cause. */
const MAX_NAMED = 3;
/** A target that fails once or twice is still likely to mend by itself. */
const WORRYING_ATTEMPTS = 3;

export type FleetStatus = Awaited<ReturnType<typeof fleetStatus>>;

/** Whoever asks often keeps one `waits`, which only saves work. A reconciler needs no `attendance`. */
export async function fleetStatus(
  db: Snapshot,
  waits = new Waits(),
  attendance?: Attendance,
  places?: Places,
) {
  const [sync, world, agents] = [await syncState(db), await observeWorld(db), await liveAgents(db)];
  const { problem } = sync;
  const budgets = [
    { agent: null, ...fleetBudget(world) },
    ...agents.map((agent) => ({ agent: agent.name, ...agentBudget(agent, world) })),
  ];
  const live = await liveRuns(db);
  const { needs, delays, behind } = await waits.follow(db, world);
  const workOf = await workAmong(db, [...needs.slice(0, MAX_LISTED), ...delays.slice(0, MAX_LISTED)], places);
  const listed = (cause: Cause): Listed => {
    const names = behind(cause);
    return {
      ...cause.need,
      ...workOf(cause),
      behind: { count: names.length, issues: names.slice(0, MAX_NAMED) },
    };
  };
  const ofReeve: Listed[] = [
    ...(attendance ? reconcilerNeeds(attendance) : []),
    ...revisionNeeds(sync),
    ...(await notificationNeeds(db, world)),
    ...(await projectNeeds(db)),
  ];
  return {
    lastPassAt: iso(attendance?.lastPassAt ?? null),
    revision: {
      branch: sync.branch && shortBranch(sync.branch),
      applied: sync.applied,
      appliedAt: iso(sync.appliedAt),
      attempted: sync.attempted,
      attemptedAt: iso(sync.attemptedAt),
      trustedKeys: sync.trustedKeys,
      /** Of the attempted revision. */
      signer: sync.signature?.signer ?? null,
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
      needsPerson: ofReeve.length + needs.length,
      waiting: delays.length,
    },
    spentUsd: fleetBudget(world).spentUsd,
    liveRuns: live.slice(0, MAX_LISTED).map(runItem),
    /** Those that are nearly or wholly spent. The fleet's has no agent. */
    budgets: budgets.filter(({ level }) => level !== 'ok'),
    needsPerson: [...ofReeve, ...needs.slice(0, MAX_LISTED).map(listed)].slice(0, MAX_LISTED),
    /** What holds work up and needs no person yet: a pause, a hold that will end, an outside system. */
    waiting: delays.slice(0, MAX_LISTED).map(listed),
  };
}

async function workAmong(db: Snapshot, causes: Cause[], places: Places | undefined) {
  const issueOf = ({ need }: Cause) => (need.kind === 'issue' ? need.name : null);
  const rows = await issues.selectIn(db, causes.map(issueOf), (list) => `WHERE name IN ${list}`);
  const fieldsOf = await projectFields(db, rows, places);
  return (cause: Cause) => {
    const { project, ...work } = fieldsOf(issueOf(cause) ?? '');
    return project === null ? {} : { work };
  };
}

function reconcilerNeeds({ overdue }: Attendance): Need[] {
  if (overdue.length === 0) return [];
  const more = overdue.length > MAX_NAMED ? `; and ${overdue.length - MAX_NAMED} more` : '';
  const why = `none has come for work that is due: ${overdue.slice(0, MAX_NAMED).join('; ')}${more}`;
  const next = 'check cron or the service, and its log. To do the work now: reeve reconcile --once';
  return [{ kind: 'reconciler', name: null, why, next }];
}

function revisionNeeds({ problem, attempted }: SyncState): Need[] {
  if (!problem) return [];
  return [{ kind: 'revision', name: attempted, why: problem.message, next: REVISION_REMEDIES[problem.kind] }];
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
