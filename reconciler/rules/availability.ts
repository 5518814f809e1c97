import type { Agent } from '../../state/tables/agents.ts';
import type { WakeSource } from '../../state/tables/wakes.ts';
import type { ActionOf, WakeRequest } from '../actions.ts';
import type { World } from '../views.ts';
import { agentBudget, describeBudget, fleetBudget } from './budgets.ts';

/** Something that keeps an agent from running, and how to lift it. */
export interface Hold {
  kind: 'paused' | 'over_budget' | 'not_accepting' | 'archived';
  why: string;
  remedy: string;
}

/** While an agent is held its wakes wait, and none is added for its issues. */
export function holdOn(agent: Agent, world: World): Hold | null {
  const { name, spec, file } = agent;
  const paused = (why: string, remedy: string): Hold => ({ kind: 'paused', why, remedy });
  if (agent.archivedAt !== null) return archived(agent);
  if (world.fleet.paused) return paused('the fleet is paused', 'set paused: false in the Fleet');
  if (spec.paused) return paused(`agent ${name} is paused in git`, `set paused: false in ${file}`);
  if (agent.paused) return paused(`agent ${name} is paused`, `reeve resume ${name}`);
  return whyOverBudget(agent, world);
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
  };
}

function archived({ name }: Agent): Hold {
  return { kind: 'archived', why: `agent ${name} was removed from git`, remedy: 'declare it again' };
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
