import type { Agent } from '../../state/tables/agents.ts';
import { isFinished } from '../../state/tables/issues.ts';
import type { Run } from '../../state/tables/runs.ts';
import type { Wake } from '../../state/tables/wakes.ts';
import type { Action } from '../actions.ts';
import type { Gate } from '../ports.ts';
import type { AgentQueue, IssueView, World } from '../views.ts';
import { holdOn, refusalOf } from './availability.ts';
import { whyNoStep, whySpent } from './job-budgets.ts';
import { callInTheWay } from './open-calls.ts';
import { resumeWith } from './recover.ts';

type LiveRuns = ReadonlyMap<string, number>;

function fleetSlots(liveRuns: LiveRuns, { fleet }: World): number {
  return fleet.maxConcurrentRuns - [...liveRuns.values()].reduce((sum, count) => sum + count, 0);
}

/** How many more runs the agent may start now. */
export function freeSlots(agent: Agent, liveRuns: LiveRuns, world: World): number {
  if (holdOn(agent, world)) return 0;
  return Math.min(
    agent.spec.maxConcurrentRuns - (liveRuns.get(agent.name) ?? 0),
    fleetSlots(liveRuns, world),
  );
}

/** Gives the free slots to wakes by priority and then age. Each wake is checked again first. */
export function startRuns(
  queues: AgentQueue[],
  liveRuns: LiveRuns,
  world: World,
  reconciler: { host: string; owner: string },
): Action[] {
  const line = queues
    .flatMap(({ agent, due }) => due.map((entry) => ({ agent, ...entry })))
    .sort((a, b) => a.wake.rank - b.wake.rank || a.wake.seq - b.wake.seq);

  const drops = line.flatMap(({ wake, agent, view }) => dropIfStale(wake, agent, view));
  if (drops.length > 0) return drops;

  const { host, owner } = reconciler;
  return line
    .filter(
      ({ wake }, at) =>
        wake.issue === null || line.findIndex((other) => other.wake.issue === wake.issue) === at,
    )
    .slice(0, Math.max(0, fleetSlots(liveRuns, world)))
    .map(({ wake }) => ({ type: 'queue_run', wake, host, owner, reason: wake.detail }));
}

function dropIfStale(wake: Wake, agent: Agent, view: IssueView | null): Action[] {
  // The next step is the same work going on, not a wake that the agent's policy could turn down.
  const isNextStep = wake.reason === 'next_step';
  const refusal = isNextStep ? null : refusalOf(agent, wake.source);
  const reason = refusal?.why ?? (view && whyNoRun(view, agent.name, wake.source === 'on_demand'));
  if (reason) return [{ type: 'skip_wake', wake, reason }];

  const spent =
    view?.job &&
    (whySpent(view.job, isNextStep) ?? (view.nextStep?.status === 'ready' && whyNoStep(view.job)));
  if (!view || !spent) return [];
  const { name } = view.issue;
  return [
    { type: 'skip_wake', wake, reason: spent },
    {
      type: 'block_issue',
      issue: name,
      reason: spent,
      comment: `Blocked because ${spent}.\n${resumeWith(name)}`,
    },
  ];
}

/** A run may stay queued for as long as no reconciler lives, so its issue and agent are checked again at the gate. */
export function launchRun(
  run: Run,
  agent: Agent,
  view: IssueView | null,
  world: World,
  { handle, tokenHash }: Gate,
): Action[] {
  if (run.stopRequest !== null) return [];
  const reason = view && whyNoRun(view, run.agent, run.source === 'on_demand');
  if (reason) return [{ type: 'stop_run', run, reason }];
  const hold = holdOn(agent, world);
  if (hold) return [{ type: 'defer_run', run, reason: hold.why }];
  return [{ type: 'start_run', run, handle, tokenHash, reason: run.reason }];
}

/** Why this agent may not work on the issue now, whether by a wake or by a checkout. */
export function whyNoRun(view: IssueView, agent: string, askedByPerson: boolean): string | null {
  const { issue, blockers, pendingApprovals } = view;
  const { name, status, wait } = issue;
  const assignee = issue.assigneeAgent ?? issue.assigneeUser;
  if (isFinished(status)) return `issue ${name} is ${status}`;
  if (status === 'backlog') return `issue ${name} is in the backlog`;
  if (assignee === null && status !== 'todo') return `issue ${name} is unassigned and ${status}`;
  if (assignee !== null && issue.assigneeAgent !== agent) return `issue ${name} is assigned to ${assignee}`;
  if (blockers.length > 0)
    return `issue ${name} waits for ${blockers.map((blocker) => blocker.name).join(', ')}`;
  if (pendingApprovals[0]) return `issue ${name} waits for approval ${pendingApprovals[0].id}`;
  const call = callInTheWay(view.openCalls);
  if (call) return `issue ${name} waits for ${call.id} (${call.tool}), which is ${call.status}`;
  if (wait?.on === 'halt' && !askedByPerson) return `issue ${name} is blocked until a person retries it`;
  return null;
}
