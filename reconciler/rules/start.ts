import type { Agent } from '../../state/tables/agents.ts';
import { isFinished } from '../../state/tables/issues.ts';
import type { Run } from '../../state/tables/runs.ts';
import type { Wake } from '../../state/tables/wakes.ts';
import type { Action } from '../actions.ts';
import type { Gate } from '../ports.ts';
import type { AgentQueue, IssueView, World } from '../views.ts';
import { holdsOf, isProbeDue, whyHeld } from './agent-holds.ts';
import { refusalOf, stopOn } from './availability.ts';
import { holdOnIssue } from './holds.ts';
import { whyNoStep, whySpent } from './job-budgets.ts';
import { callInTheWay, whyJobWaits } from './open-calls.ts';
import { blockSpent } from './recover.ts';
import { sendBackForComment } from './rework.ts';
import { NO_OPEN_WORK } from './timers.ts';

/** The live runs of the whole fleet, as one host sees them. */
export interface Load {
  runs: Pick<Run, 'agent' | 'host'>[];
  host: string;
  capacity: number | null;
}

/** How many more runs the fleet and this host have room for. */
function room({ runs, host, capacity }: Load, { fleet, hosts }: World): number {
  const here = runs.filter((run) => hosts === null || run.host === host).length;
  return Math.min(fleet.maxConcurrentRuns - runs.length, (capacity ?? Number.POSITIVE_INFINITY) - here);
}

/** How many more runs of the agent this host may start now. Under a hold for a fault that is at most one probe. */
export function freeSlots(agent: Agent, load: Load, world: World): number {
  const holds = holdsOf(agent, world, load.host);
  if (stopOn(agent, world) || !holds.every((hold) => isProbeDue(hold, world.now))) return 0;
  const own = load.runs.filter((run) => run.agent === agent.name).length;
  const slots = Math.min(agent.spec.maxConcurrentRuns - own, room(load, world));
  return holds.length > 0 ? Math.min(slots, 1) : slots;
}

/** Gives the free slots to wakes by priority and then age. Each wake is checked again first. */
export function startRuns(queues: AgentQueue[], load: Load, world: World, owner: string): Action[] {
  const line = queues
    .flatMap(({ due, ...queue }) => due.map((entry) => ({ ...queue, ...entry })))
    .sort((a, b) => a.wake.rank - b.wake.rank || a.wake.seq - b.wake.seq);

  const drops = line.flatMap(({ isIdle, agent, ...entry }) =>
    isIdle && entry.wake.source === 'timer'
      ? [{ type: 'skip_wake', wake: entry.wake, reason: NO_OPEN_WORK } as const]
      : dropIfStale(entry, agent),
  );
  if (drops.length > 0) return drops;

  const { host } = load;
  return line
    .filter(({ wake }, at) => line.findIndex((other) => areRivals(other.wake, wake)) === at)
    .slice(0, Math.max(0, room(load, world)))
    .map(({ wake }) => ({ type: 'queue_run', wake, host, owner, reason: wake.detail }));
}

/** An issue has one live run, and so has a task. */
function areRivals(a: Wake, b: Wake): boolean {
  return (a.issue !== null && a.issue === b.issue) || (a.agent === b.agent && a.taskKey === b.taskKey);
}

function dropIfStale({ wake, view, openCalls }: AgentQueue['due'][number], agent: Agent): Action[] {
  // The next step is the same work going on, not a wake that the agent's policy could turn down.
  const isNextStep = wake.reason === 'next_step';
  const refusal = isNextStep ? null : refusalOf(agent, wake.source);
  const reason = refusal?.why ?? (view ? whyNoRun(view, agent.name) : whyJobWaits(openCalls));
  if (reason) return [{ type: 'skip_wake', wake, reason }];
  const rework = view ? sendBackForComment(view) : [];
  if (rework.length > 0) return rework;

  const spent =
    view?.job &&
    (whySpent(view.job, isNextStep) ?? (view.nextStep?.status === 'ready' && whyNoStep(view.job)));
  if (!view || !spent) return [];
  return [{ type: 'skip_wake', wake, reason: spent }, blockSpent(view.issue.name, spent)];
}

/** A run may stay queued for as long as no reconciler lives, so its issue and agent are checked again at the gate. */
export function checkAtGate(
  run: Run,
  agent: Agent,
  view: IssueView | null,
  world: World,
  { handle, tokenHash }: Gate,
): Action[] {
  if (run.stopRequest !== null) return [];
  const reason = view && whyNoRun(view, run.agent);
  if (reason) return [{ type: 'stop_run', run, reason }];
  const fault = holdsOf(agent, world, run.host).find(({ probe }) => probe !== run.id);
  const why = stopOn(agent, world)?.why ?? (fault && whyHeld(agent.name, fault));
  if (why) return [{ type: 'defer_run', run, reason: why }];
  return [{ type: 'start_run', run, handle, tokenHash, reason: run.reason }];
}

/**
 * Why this agent may not work on the issue now, whether by a wake or by a checkout. `isBeingAsked`: a person
 * asks for the run at this moment, which lifts the holds that yield to that.
 */
export function whyNoRun(view: IssueView, agent: string, isBeingAsked = false): string | null {
  const { issue, blockers, pendingApprovals } = view;
  const { name, status } = issue;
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
  return isBeingAsked && !issue.repeatRisk ? null : holdOnIssue(issue);
}
