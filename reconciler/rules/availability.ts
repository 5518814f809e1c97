import type { Agent, AgentHold } from '../../state/tables/agents.ts';
import type { WakeSource } from '../../state/tables/wakes.ts';
import type { ActionOf, WakeRequest } from '../actions.ts';
import type { World } from '../views.ts';
import { holdsOf, howHoldEnds, isProbeDue, whyHeld } from './agent-holds.ts';
import { agentBudget, describeBudget, fleetBudget } from './budgets.ts';
import { hasHostLeft } from './placement.ts';

/** Something that keeps an agent from running, and how to lift it. */
export interface Hold {
  kind: 'paused' | 'over_budget' | 'held' | 'not_accepting' | 'archived';
  why: string;
  remedy: string;
  /** False for a pause, which is a person's own doing, and for a hold that will end by itself. */
  needsPerson: boolean;
  /** What is stored of one of kind `held`. */
  fault?: AgentHold;
}

/** Why the agent's wakes wait, on every host. */
export function holdOn(agent: Agent, world: World): Hold | null {
  return stopOn(agent, world) ?? (hasHostLeft(agent, world) ? null : (faultsOf(agent, world)[0] ?? null));
}

/** The holds for the agent's own faults, with those that concern only one host. */
export function faultsOf(agent: Agent, world: World): Hold[] {
  return holdsOf(agent, world).map((fault) => ({
    kind: 'held',
    why: whyHeld(agent.name, fault),
    remedy: howHoldEnds(agent.name, fault, world.now),
    needsPerson: fault.needsPerson,
    fault,
  }));
}

/** The holds that people have set. Unlike a fault they let no probe through, and no wake is added for its issues. */
export function stopOn(agent: Agent, world: World): Hold | null {
  const { name, spec, file } = agent;
  const paused = (why: string, remedy: string): Hold => ({ kind: 'paused', why, remedy, needsPerson: false });
  if (agent.archivedAt !== null) return archived(agent);
  if (world.fleet.paused) return paused('the fleet is paused', 'set paused: false in the Fleet');
  if (spec.paused) return paused(`agent ${name} is paused in git`, `set paused: false in ${file}`);
  if (agent.paused) return paused(`agent ${name} is paused`, `reeve resume ${name}`);
  return whyOverBudget(agent, world);
}

/** Whether all that holds the agent is a fault, and one run may start to see if that is mended. */
export function awaitsProbe(agent: Agent, world: World): boolean {
  return (
    holdOn(agent, world)?.kind === 'held' && holdsOf(agent, world).some((hold) => isProbeDue(hold, world.now))
  );
}

export function whyOverBudget(agent: Agent, world: World): Hold | null {
  const { name, file } = agent;
  for (const [owner, budget, place] of [
    [`agent ${name}`, agentBudget(agent, world), file],
    ['the fleet', fleetBudget(world), 'the Fleet'],
  ] as const) {
    if (budget.level !== 'exhausted') continue;
    return {
      kind: 'over_budget',
      why: `${owner} is over budget (${describeBudget(budget)})`,
      remedy: `raise budget.monthlyUsd in ${place}, or wait for next month`,
      needsPerson: true,
    };
  }
  return null;
}

const SWITCHES = {
  timer: 'enabled',
  assignment: 'wakeOnAssignment',
  on_demand: 'wakeOnOnDemand',
  automation: 'wakeOnAutomation',
} as const;

/** Unlike a hold, a refusal drops the wake. */
export function refusalOf(agent: Agent, source: WakeSource): Hold | null {
  if (agent.archivedAt !== null) return archived(agent);
  const field = SWITCHES[source];
  if (agent.spec.heartbeat[field]) return null;
  return {
    kind: 'not_accepting',
    why: `agent ${agent.name} does not accept ${source} wakes`,
    remedy: `set heartbeat.${field}: true in ${agent.file}`,
    needsPerson: true,
  };
}

function archived({ name }: Agent): Hold {
  return {
    kind: 'archived',
    why: `agent ${name} was removed from git`,
    remedy: 'declare it again',
    needsPerson: true,
  };
}

/** Asks for a run. If the agent's policy refuses, the wake is still recorded, with why. */
export function wakeAgent(
  agent: Agent,
  request: Omit<WakeRequest, 'agent'>,
  reason: string,
): ActionOf<'wake_agent'> {
  const skip = refusalOf(agent, request.source)?.why;
  return { type: 'wake_agent', wake: { ...request, agent: agent.name }, reason, ...(skip && { skip }) };
}

export function hasTimer({ spec }: Agent): boolean {
  return spec.heartbeat.enabled && spec.heartbeat.intervalSec > 0;
}
