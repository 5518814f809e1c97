import { observeWorld } from '../../../reconciler/observe.ts';
import { holdsOf } from '../../../reconciler/rules/agent-holds.ts';
import type { Snapshot } from '../../../state/store.ts';
import { HOLD_CAUSES, liveAgents } from '../../../state/tables/agents.ts';
import { pendingApprovals } from '../../../state/tables/approvals.ts';
import { openCalls } from '../../../state/tables/calls.ts';
import type { Places } from '../../system/places.ts';
import { attendanceOf } from '../../views/attendance.ts';
import { costs } from '../../views/costs.ts';
import { fleetStatus } from '../../views/status.ts';
import { STATUSES } from '../../views/status-filter.ts';
import type { Waits } from '../../views/waits.ts';

type Sample = [labels: Record<string, string>, value: number | null];

export interface Metric {
  /** One that ends in `_total` is a counter. */
  name: string;
  help: string;
  /** A null value is left out. */
  samples: Sample[];
}

const ENDINGS = ['succeeded', 'failed', 'timed_out', 'cancelled'];

const metric = (name: string, help: string, samples: Sample[]): Metric => ({ name, help, samples });
const single = (name: string, help: string, value: number | null) => metric(name, help, [[{}, value]]);

/** Every value is given, zeros too, so that no alert waits on a series that is missing. */
function by(
  label: string,
  values: readonly string[],
  count: (value: string) => number | undefined,
): Sample[] {
  return values.map((value) => [{ [label]: value }, count(value) ?? 0]);
}

/** All is read from the store, so it outlives a process and is the same from any of them. */
export async function measure(
  db: Snapshot,
  places: Places,
  waits: Waits,
  lastPassAt: number | null,
): Promise<Metric[]> {
  const { counts, revision } = await fleetStatus(db, waits, await attendanceOf(db, places));
  const { fleet, agents } = await costs(db, 1);
  const calls = await openCalls(db);
  const kept = await db.all<{ status: string; n: number }>(
    'SELECT status, COUNT(*) AS n FROM notifications GROUP BY status',
  );
  return [
    single('needs_person', 'Things that stay as they are until a person acts.', counts.needsPerson),
    single(
      'last_pass_timestamp_seconds',
      'When a pass of this reconciler last worked.',
      lastPassAt && lastPassAt / 1000,
    ),
    single(
      'revision_applied_timestamp_seconds',
      'When the applied revision was applied.',
      revision.appliedAt === null ? null : Date.parse(revision.appliedAt) / 1000,
    ),
    metric(
      'revision_problem',
      '1 while the newest revision is not applied for this reason.',
      by('kind', ['invalid', 'held', 'unreadable', 'untrusted'], (kind) =>
        Number(revision.problem?.kind === kind),
      ),
    ),
    metric(
      'agents',
      'Declared agents.',
      by(
        'status',
        STATUSES.agents.names.filter((status) => status !== 'archived'),
        (status) => counts.agents[status],
      ),
    ),
    ...(await holdMetrics(db)),
    metric(
      'issues',
      'Issues that were not removed.',
      by('status', STATUSES.issues.names, (status) => counts.issues[status]),
    ),
    single('queued_wakes', 'Wakes that wait for a run.', counts.queuedWakes),
    single('live_runs', 'Runs that are queued or running.', counts.liveRuns),
    metric('runs_total', 'Runs that have ended.', await endedRuns(db)),
    metric(
      'open_calls',
      'Calls that are under way or whose outcome is unknown.',
      by('status', ['running', 'unknown'], (status) => calls.filter((call) => call.status === status).length),
    ),
    single('pending_approvals', 'Approvals that wait for a decision.', (await pendingApprovals(db)).length),
    metric(
      'notifications',
      'Notifications that are still kept.',
      by('status', STATUSES.notifications.names, (status) => kept.find((row) => row.status === status)?.n),
    ),
    single('fleet_spent_usd', "The fleet's spending this month.", fleet.spentUsd),
    single('fleet_budget_usd', "The fleet's monthly budget.", fleet.limitUsd),
    metric(
      'agent_spent_usd',
      "An agent's spending this month.",
      agents.map(({ agent, spentUsd }) => [{ agent }, spentUsd]),
    ),
    metric(
      'agent_budget_usd',
      "An agent's monthly budget.",
      agents.map(({ agent, limitUsd }) => [{ agent }, limitUsd]),
    ),
  ];
}

async function holdMetrics(db: Snapshot): Promise<Metric[]> {
  const world = await observeWorld(db);
  const agents = (await liveAgents(db)).map((agent) => ({ agent: agent.name, holds: holdsOf(agent, world) }));
  return [
    metric(
      'agent_held',
      '1 while an agent is held for this fault of its own, on any host.',
      agents.flatMap(({ agent, holds }) =>
        HOLD_CAUSES.map(
          (cause): Sample => [{ agent, cause }, Number(holds.some((hold) => hold.cause === cause))],
        ),
      ),
    ),
    metric(
      'agent_hold_end_timestamp_seconds',
      "When an agent's hold ends, if its provider has said.",
      agents.flatMap(({ agent, holds }) =>
        holds.flatMap(({ until }): Sample[] => (until ? [[{ agent }, until / 1000]] : [])),
      ),
    ),
  ];
}

/** Successes are what is left of the whole, since both of these are read from indexes and they could not be. */
async function endedRuns(db: Snapshot): Promise<Sample[]> {
  const all = await db.all<{ agent: string; n: number }>(
    'SELECT agent, COUNT(*) AS n FROM runs GROUP BY agent',
  );
  const others = await db.all<{ agent: string; status: string; n: number }>(
    "SELECT status, agent, COUNT(*) AS n FROM runs WHERE status <> 'succeeded' GROUP BY status, agent",
  );
  const counts = new Map(all.map(({ agent, n }) => [`succeeded ${agent}`, n]));
  for (const { agent, status, n } of others) {
    counts.set(`${status} ${agent}`, n);
    counts.set(`succeeded ${agent}`, (counts.get(`succeeded ${agent}`) ?? 0) - n);
  }
  return (await liveAgents(db)).flatMap(({ name: agent }) =>
    ENDINGS.map((status): Sample => [{ agent, status }, counts.get(`${status} ${agent}`) ?? 0]),
  );
}
