import type { Agent } from '../../state/tables/agents.ts';
import { type BudgetLevel, FLEET_SCOPE } from '../../state/tables/spend.ts';
import type { Action } from '../actions.ts';
import type { World } from '../views.ts';

const WARNING_SHARE = 0.8;

/** Ten costs of 0.1 add up to just under 1. */
const ROUNDING_USD = 1e-9;

export interface Budget {
  spentUsd: number;
  limitUsd: number | null;
  level: BudgetLevel;
}

export function agentBudget(agent: Agent, world: World): Budget {
  return judge(world.spend.get(agent.name) ?? 0, agent.spec.budget?.monthlyUsd);
}

export function fleetBudget({ spend, fleet }: World): Budget {
  return judge(
    [...spend.values()].reduce((sum, usd) => sum + usd, 0),
    fleet.budget?.monthlyUsd,
  );
}

function judge(spentUsd: number, limitUsd: number | undefined): Budget {
  if (limitUsd === undefined) return { spentUsd, limitUsd: null, level: 'ok' };
  const reached = (share: number) => spentUsd + ROUNDING_USD >= limitUsd * share;
  return { spentUsd, limitUsd, level: reached(1) ? 'exhausted' : reached(WARNING_SHARE) ? 'warning' : 'ok' };
}

export function dollars(usd: number): string {
  return `$${usd.toFixed(usd > 0 && usd < 0.1 ? 4 : 2)}`;
}

export function describeBudget({ spentUsd, limitUsd }: Budget): string {
  return `${dollars(spentUsd)}${limitUsd === null ? '' : ` of ${dollars(limitUsd)}`} spent this month`;
}

/** Says once when a budget nears its limit, reaches it, or has room again. */
export function announceBudgets(
  agents: Agent[],
  announced: ReadonlyMap<string, BudgetLevel>,
  world: World,
): Action[] {
  const budgets = [
    { agent: null, budget: fleetBudget(world) },
    ...agents.map((agent) => ({ agent: agent.name, budget: agentBudget(agent, world) })),
  ];
  return budgets
    .filter(({ agent, budget }) => budget.level !== (announced.get(agent ?? FLEET_SCOPE) ?? 'ok'))
    .map(({ agent, budget }) => ({
      type: 'announce_budget',
      agent,
      level: budget.level,
      reason: describeBudget(budget),
    }));
}
