import { observeWorld } from '../../reconciler/observe.ts';
import { agentBudget, fleetBudget } from '../../reconciler/rules/budgets.ts';
import type { Snapshot } from '../../state/store.ts';
import { liveAgents } from '../../state/tables/agents.ts';
import { monthOf } from '../../state/tables/spend.ts';

/** The query spells a day exactly as the index `costs_by_day` does, or that is not used. */
const DAY_MS = 24 * 60 * 60 * 1000;

export type Costs = Awaited<ReturnType<typeof costs>>;

/** Days are in UTC and end with today. A run counts on the day it was queued; a budget, when it reported. */
export async function costs(db: Snapshot, dayCount: number) {
  const firstDay = Math.floor(db.now / DAY_MS) - dayCount + 1;
  const rows = await db.all<{ day: number; agent: string; usd: number }>(
    `SELECT created_at / ${DAY_MS} AS day, agent, SUM(cost_usd) AS usd FROM runs
     WHERE cost_usd > 0 AND created_at / ${DAY_MS} >= ? GROUP BY 1, 2 ORDER BY 1, 2`,
    [firstDay],
  );
  const days = Array.from({ length: dayCount }, (_, index) => ({
    day: new Date((firstDay + index) * DAY_MS).toISOString().slice(0, 10),
    costUsd: 0,
    agents: [] as { agent: string; costUsd: number }[],
  }));
  for (const { day, agent, usd } of rows) {
    const entry = days[day - firstDay];
    if (!entry) continue;
    entry.costUsd += usd;
    entry.agents.push({ agent, costUsd: usd });
  }
  const world = await observeWorld(db);
  return {
    days,
    month: monthOf(db.now),
    fleet: fleetBudget(world),
    agents: (await liveAgents(db)).map((agent) => ({ agent: agent.name, ...agentBudget(agent, world) })),
  };
}
