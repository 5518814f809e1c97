import type { Snapshot } from '../state/store.ts';
import {
  type Agent,
  agentsNamed,
  agentsWithQueuedWakes,
  getAgent,
  liveAgents,
} from '../state/tables/agents.ts';
import { pendingApprovals, pendingApprovalsFor } from '../state/tables/approvals.ts';
import { cancelledCallsOf, openCalls, openCallsOf } from '../state/tables/calls.ts';
import { liveHosts } from '../state/tables/hosts.ts';
import {
  hasWorkableIssue,
  type Issue,
  issues,
  issuesLockedBy,
  unresolvedBlockers,
  withOpenChildren,
} from '../state/tables/issues.ts';
import { deliveriesOf } from '../state/tables/job-deliveries.ts';
import { jobs } from '../state/tables/jobs.ts';
import { fleetSpec } from '../state/tables/resources.ts';
import { type Run, runs } from '../state/tables/runs.ts';
import { monthOf, spendByAgent } from '../state/tables/spend.ts';
import { type Step, stepsLeft, stepsOf } from '../state/tables/steps.ts';
import { idleAmong, unsentApprovals, wokenWithoutIssue } from '../state/tables/waits.ts';
import { dueWakes, queuedWakesForIssues } from '../state/tables/wakes.ts';
import { claimOf } from './rules/placement.ts';
import { freeSlots, type Load } from './rules/start.ts';
import { needsWorkToWake } from './rules/timers.ts';
import type { AgentQueue, IssueView, LooseWork, RunView, World } from './views.ts';

export async function observeWorld(db: Snapshot): Promise<World> {
  return {
    now: db.now,
    fleet: await fleetSpec(db),
    spend: await spendByAgent(db, monthOf(db.now)),
    hosts: db.isShared ? await liveHosts(db, db.now) : null,
  };
}

/** Takes a fixed number of queries, however many issues there are. */
export async function observeIssues(db: Snapshot, subjects: Issue[]): Promise<IssueView[]> {
  const all = <Field extends keyof Issue>(field: Field) => subjects.map((issue) => issue[field]);
  const byId = (list: string) => `WHERE id IN ${list}`;
  const parents = subjects.filter((issue) => issue.awaitsChildren).map((issue) => issue.name);

  const agentOf = index(await agentsNamed(db, all('assigneeAgent')), 'name');
  const blockersOf = index(await unresolvedBlockers(db, all('name')), 'issue');
  const wakesOf = index(await queuedWakesForIssues(db, all('name')), 'issue');
  const approvalsOf = index(await pendingApprovalsFor(db, all('name')), 'issue');
  const runOf = index(await runs.selectIn(db, all('lastRunId'), byId), 'id');
  const theirJobs = await jobs.selectIn(db, all('jobId'), byId);
  const jobOf = index(theirJobs, 'id');
  const deliveryOf = index(await deliveriesOf(db, theirJobs), 'jobId');
  const callsOf = index(await openCallsOf(db, all('jobId')), 'jobId');
  const left = await stepsLeft(db, all('jobId'));
  const stepsLeftOf = index(left, 'jobId');
  const stuck = await jobsWithRejectedStep(db, left);
  const busyParents = await withOpenChildren(db, parents);

  return subjects.map((issue) => ({
    issue,
    agent: agentOf(issue.assigneeAgent)[0] ?? null,
    blockers: blockersOf(issue.name),
    hasOpenChildren: busyParents.has(issue.name),
    queuedWake: wakesOf(issue.name)[0] ?? null,
    pendingApprovals: approvalsOf(issue.name),
    lastRun: runOf(issue.lastRunId)[0] ?? null,
    job: jobOf(issue.jobId)[0] ?? null,
    // A delivery sees its own calls through.
    openCalls: callsOf(issue.jobId).filter(({ sender }) => sender !== 'delivery'),
    delivery: deliveryOf(issue.jobId)[0] ?? null,
    nextStep: stepsLeftOf(issue.jobId)[0] ?? null,
    isStepRejected: stuck.has(issue.jobId),
  }));
}

async function jobsWithRejectedStep(db: Snapshot, steps: Step[]): Promise<Set<string | null>> {
  const failed = steps.filter(({ kind, status }) => kind === 'tool' && status === 'failed');
  const jobIds = failed.map((step) => step.jobId);
  const rejected = new Set((await cancelledCallsOf(db, jobIds)).map((call) => call.stepId));
  return new Set(failed.filter((step) => rejected.has(step.id)).map((step) => step.jobId));
}

export async function observeIssue(db: Snapshot, name: string): Promise<IssueView> {
  const [view] = await observeIssues(db, [await issues.get(db, name)]);
  return view as IssueView;
}

export async function observeQueues(
  db: Snapshot,
  world: World,
  load: Load,
  only?: string[],
): Promise<AgentQueue[]> {
  const lines = [];
  for (const agent of await agentsWithQueuedWakes(db)) {
    const slots = freeSlots(agent, load, world);
    const claim = slots > 0 && claimOf(load.host, agent, world);
    if (!claim) continue;
    const wakes = await dueWakes(db, agent.name, db.now, slots, { ...claim, issues: only });
    const isIdle = wakes.some(({ source }) => source === 'timer') && (await hasNothingToWakeFor(db, agent));
    lines.push({ agent, wakes, isIdle });
  }
  const names = lines.flatMap((line) => line.wakes.map((wake) => wake.issue));
  const views = await observeIssues(db, await issues.selectIn(db, names, (list) => `WHERE name IN ${list}`));
  const viewOf = new Map<string | null, IssueView>(views.map((view) => [view.issue.name, view]));
  return lines.map(({ wakes, ...queue }) => ({
    ...queue,
    due: wakes.map((wake) => ({ wake, view: viewOf.get(wake.issue) ?? null })),
  }));
}

export async function hasNothingToWakeFor(db: Snapshot, agent: Agent): Promise<boolean> {
  return needsWorkToWake(agent) && !(await hasWorkableIssue(db, agent.name));
}

export async function observeLooseWork(db: Snapshot): Promise<LooseWork> {
  const open = await openCalls(db);
  return {
    agents: await liveAgents(db),
    wokenAgents: await wokenWithoutIssue(db),
    openCalls: open,
    idleJobs: await idleAmong(
      db,
      open.map(({ jobId }) => jobId),
    ),
    pendingApprovals: await pendingApprovals(db),
    unsent: await unsentApprovals(db),
  };
}

export async function observeRun(db: Snapshot, run: Run): Promise<RunView> {
  const job = await jobs.get(db, run.jobId);
  return {
    run,
    job,
    steps: job.stepCount === 0 ? [] : await stepsOf(db, job.id),
    openCalls: job.lastCallId === null ? [] : await openCallsOf(db, [job.id]),
    agent: await getAgent(db, run.agent),
    delivery: (await deliveriesOf(db, [job]))[0] ?? null,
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
