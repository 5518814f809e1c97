import type { Snapshot } from '../state/store.ts';
import { type Agent, agentsNamed, getAgent, liveAgents } from '../state/tables/agents.ts';
import { pendingApprovals, pendingApprovalsFor } from '../state/tables/approvals.ts';
import { cancelledCallsOf, openCalls, openCallsOf } from '../state/tables/calls.ts';
import { liveHosts } from '../state/tables/hosts.ts';
import {
  type Issue,
  issues,
  issuesLockedBy,
  unresolvedBlockers,
  withOpenChildren,
  withWorkableIssues,
} from '../state/tables/issues.ts';
import { deliveriesOf } from '../state/tables/job-deliveries.ts';
import { type Job, jobs } from '../state/tables/jobs.ts';
import { fleetSpec } from '../state/tables/resources.ts';
import { type Run, runs } from '../state/tables/runs.ts';
import { monthOf, spendByAgent } from '../state/tables/spend.ts';
import { nextSteps, type Step, steps, stepsAtHand } from '../state/tables/steps.ts';
import { idleAmong, unsentApprovals, wokenWithoutIssue } from '../state/tables/waits.ts';
import { type Claim, dueWakes, queuedWakesForIssues } from '../state/tables/wakes.ts';
import { claimOf } from './rules/placement.ts';
import { freeSlots, type Load } from './rules/start.ts';
import { needsWorkToWake } from './rules/timers.ts';
import type { AgentQueue, IssueView, LooseWork, RunView, World } from './views.ts';

export async function observeWorld(db: Snapshot): Promise<World> {
  const [fleet, spend, hosts] = await Promise.all([
    fleetSpec(db),
    spendByAgent(db, monthOf(db.now)),
    db.isShared ? liveHosts(db, db.now) : null,
  ]);
  return { now: db.now, fleet, spend, hosts };
}

/** Takes one round trip, or up to three where there are deliveries or steps, however many issues there are. */
export async function observeIssues(db: Snapshot, subjects: Issue[]): Promise<IssueView[]> {
  if (subjects.length === 0) return [];
  const all = <Field extends keyof Issue>(field: Field) => subjects.map((issue) => issue[field]);
  const parents = subjects.filter((issue) => issue.awaitsChildren).map((issue) => issue.name);

  const [agents, blockers, wakes, approvals, lastRuns, theirJobs, calls, busyParents] = await Promise.all([
    agentsNamed(db, all('assigneeAgent')),
    unresolvedBlockers(db, all('name')),
    queuedWakesForIssues(db, all('name')),
    pendingApprovalsFor(db, all('name')),
    runs.byKey.findAll(db, all('lastRunId')),
    jobs.byKey.findAll(db, all('jobId')),
    openCallsOf(db, all('jobId')),
    withOpenChildren(db, parents),
  ]);
  const [deliveries, left] = await Promise.all([deliveriesOf(db, theirJobs), nextSteps(db, theirJobs)]);
  const stuck = await jobsWithRejectedStep(db, left);

  const agentOf = index(agents, 'name');
  const blockersOf = index(blockers, 'issue');
  const wakesOf = index(wakes, 'issue');
  const approvalsOf = index(approvals, 'issue');
  const runOf = index(lastRuns, 'id');
  const jobOf = index(theirJobs, 'id');
  const deliveryOf = index(deliveries, 'jobId');
  const callsOf = index(calls, 'jobId');
  const stepsLeftOf = index(left, 'jobId');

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
  waiting: Agent[],
  world: World,
  load: Load,
  only?: string[],
): Promise<AgentQueue[]> {
  const lines = waiting.flatMap((agent) => {
    const slots = freeSlots(agent, load, world);
    const claim = slots > 0 && claimOf(load.host, agent, world);
    return claim ? [{ agent, slots, claim: JSON.stringify({ ...claim, issues: only }) }] : [];
  });
  // Claims differ only by the hosts that suit an agent, so there are few.
  const linesOf = index(lines, 'claim');
  const heads = [...new Set(lines.map(({ claim }) => claim))].map((claim) => {
    const agents = linesOf(claim).map(({ agent }) => agent.name);
    const limit = linesOf(claim).reduce((most, { slots }) => Math.max(most, slots), 0);
    return dueWakes(db, agents, db.now, limit, JSON.parse(claim) as Claim);
  });
  const wakesOf = index((await Promise.all(heads)).flat(), 'agent');
  const queues = lines.map(({ agent, slots }) => ({ agent, wakes: wakesOf(agent.name).slice(0, slots) }));

  const timed = queues.filter(({ wakes }) => wakes.some(({ source }) => source === 'timer'));
  const due = queues.flatMap(({ wakes }) => wakes);
  const [names, jobIds] = [
    due.map(({ issue }) => issue),
    due.map(({ issue, jobId }) => (issue ? null : jobId)),
  ];
  const [subjects, open, idle] = await Promise.all([
    issues.byKey.findAll(db, names),
    openCallsOf(db, jobIds),
    withNothingToWakeFor(
      db,
      timed.map(({ agent }) => agent),
    ),
  ]);
  const viewOf = new Map<string | null, IssueView>();
  for (const view of await observeIssues(db, subjects)) viewOf.set(view.issue.name, view);
  const callsOf = index(open, 'jobId');
  return queues.map(({ agent, wakes }) => ({
    agent,
    isIdle: idle.has(agent.name),
    due: wakes.map((wake) => ({
      wake,
      view: viewOf.get(wake.issue) ?? null,
      openCalls: callsOf(wake.jobId),
    })),
  }));
}

export async function withNothingToWakeFor(db: Snapshot, agents: Agent[]): Promise<Set<string>> {
  const names = agents.filter(needsWorkToWake).map(({ name }) => name);
  const busy = await withWorkableIssues(db, names);
  return new Set(names.filter((name) => !busy.has(name)));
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
  const [job, agent, locked] = await Promise.all([
    jobs.get(db, run.jobId),
    getAgent(db, run.agent),
    issuesLockedBy(db, run.id),
  ]);
  const [steps, openCalls, [delivery = null]] = await Promise.all([
    stepsOfRun(db, run, job),
    job.lastCallId === null ? [] : openCallsOf(db, [job.id]),
    deliveriesOf(db, [job]),
  ]);
  return { run, job, agent, locked, steps, openCalls, delivery };
}

async function stepsOfRun(db: Snapshot, { stepId }: Run, job: Job): Promise<Step[]> {
  const open = await stepsAtHand(db, [job]);
  return stepId === null || open.some(({ id }) => id === stepId)
    ? open
    : [await steps.get(db, stepId), ...open];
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
