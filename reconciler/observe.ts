import type { Snapshot } from '../state/store.ts';
import { agentsNamed, agentsWithQueuedWakes, getAgent } from '../state/tables/agents.ts';
import { pendingApprovalsFor } from '../state/tables/approvals.ts';
import {
  type Issue,
  issues,
  issuesLockedBy,
  unresolvedBlockers,
  withOpenChildren,
} from '../state/tables/issues.ts';
import { jobs } from '../state/tables/jobs.ts';
import { fleetSpec } from '../state/tables/resources.ts';
import { type Run, runs } from '../state/tables/runs.ts';
import { monthOf, spendByAgent } from '../state/tables/spend.ts';
import { dueWakes, queuedWakesForIssues } from '../state/tables/wakes.ts';
import { freeSlots } from './rules/start.ts';
import type { AgentQueue, IssueView, RunView, World } from './views.ts';

export async function observeWorld(db: Snapshot): Promise<World> {
  return { now: db.now, fleet: await fleetSpec(db), spend: await spendByAgent(db, monthOf(db.now)) };
}

/** Takes a fixed number of queries, however many issues there are. */
export async function observeIssues(db: Snapshot, subjects: Issue[]): Promise<IssueView[]> {
  const each = <T>(pick: (issue: Issue) => T) => subjects.map(pick);
  const names = each((issue) => issue.name);
  const byId = (list: string) => `WHERE id IN ${list}`;
  const parents = subjects.filter((issue) => issue.awaitsChildren).map((issue) => issue.name);

  const agentOf = index(
    await agentsNamed(
      db,
      each((issue) => issue.assigneeAgent),
    ),
    'name',
  );
  const blockersOf = index(await unresolvedBlockers(db, names), 'issue');
  const wakesOf = index(await queuedWakesForIssues(db, names), 'issue');
  const approvalsOf = index(await pendingApprovalsFor(db, names), 'issue');
  const runOf = index(
    await runs.selectIn(
      db,
      each((issue) => issue.lastRunId),
      byId,
    ),
    'id',
  );
  const jobOf = index(
    await jobs.selectIn(
      db,
      each((issue) => issue.jobId),
      byId,
    ),
    'id',
  );
  const busyParents = await withOpenChildren(db, parents);

  return each((issue) => ({
    issue,
    agent: agentOf(issue.assigneeAgent)[0] ?? null,
    blockers: blockersOf(issue.name),
    hasOpenChildren: busyParents.has(issue.name),
    queuedWake: wakesOf(issue.name)[0] ?? null,
    pendingApprovals: approvalsOf(issue.name),
    lastRun: runOf(issue.lastRunId)[0] ?? null,
    job: jobOf(issue.jobId)[0] ?? null,
  }));
}

export async function observeIssue(db: Snapshot, name: string): Promise<IssueView> {
  const [view] = await observeIssues(db, [await issues.get(db, name)]);
  return view as IssueView;
}

export async function observeQueues(
  db: Snapshot,
  world: World,
  liveRuns: ReadonlyMap<string, number>,
): Promise<AgentQueue[]> {
  const lines = [];
  for (const agent of await agentsWithQueuedWakes(db)) {
    const slots = freeSlots(agent, liveRuns, world);
    if (slots > 0) lines.push({ agent, wakes: await dueWakes(db, agent.name, db.now, slots) });
  }
  const names = lines.flatMap((line) => line.wakes.map((wake) => wake.issue));
  const views = await observeIssues(db, await issues.selectIn(db, names, (list) => `WHERE name IN ${list}`));
  const viewOf = new Map<string | null, IssueView>(views.map((view) => [view.issue.name, view]));
  return lines.map(({ agent, wakes }) => ({
    agent,
    due: wakes.map((wake) => ({ wake, view: viewOf.get(wake.issue) ?? null })),
  }));
}

export async function observeRun(db: Snapshot, run: Run): Promise<RunView> {
  return {
    run,
    job: await jobs.get(db, run.jobId),
    agent: await getAgent(db, run.agent),
    locked: await issuesLockedBy(db, run.id),
  };
}

function index<R, Key extends keyof R>(records: R[], key: Key): (value: R[Key] | null) => R[] {
  const groups = new Map<R[Key] | null, R[]>();
  for (const record of records) {
    const group = groups.get(record[key]);
    if (group) group.push(record);
    else groups.set(record[key], [record]);
  }
  return (value) => groups.get(value) ?? [];
}
