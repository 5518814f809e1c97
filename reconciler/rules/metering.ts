import type { Agent } from '../../state/tables/agents.ts';
import type { Job } from '../../state/tables/jobs.ts';
import type { Action } from '../actions.ts';
import type { Used } from '../ports.ts';
import type { RunView, World } from '../views.ts';
import { whyOverBudget } from './availability.ts';
import { agentBudget, fleetBudget } from './budgets.ts';
import { budgetsOf, whyTooCostly } from './job-budgets.ts';
import { pricedFor } from './pricing.ts';

/** Why nothing more may be spent on this job: its own budget, its agent's or the fleet's is used up. */
export function whyNoSpending(agent: Agent, job: Job, world: World): string | null {
  return whyOverBudget(agent, world)?.why ?? whyTooCostly(job);
}

/** What is left of the tightest of those three. Null if none is set. */
export function allowanceUsd(agent: Agent, job: Job, world: World): number | null {
  const ofJob = { limitUsd: budgetsOf(job).maxCostUsd ?? null, spentUsd: job.costUsd };
  const left = [ofJob, agentBudget(agent, world), fleetBudget(world)].flatMap(({ limitUsd, spentUsd }) =>
    limitUsd === null ? [] : Math.max(limitUsd - spentUsd, 0),
  );
  return left.length === 0 ? null : Math.min(...left);
}

/** Counts what a live run's program has used so far. With a budget spent it is stopped before it asks for more. */
export function meter({ run, agent, job }: RunView, used: Used, hasClosed: boolean, world: World): Action[] {
  const usage = pricedFor(run, used, world.fleet);
  const countedUsd = run.metered?.costUsd ?? 0;
  const moreUsd = (usage.costUsd ?? countedUsd) - countedUsd;
  const spend = new Map(world.spend).set(agent.name, agentBudget(agent, world).spentUsd + moreUsd);
  const over = whyNoSpending(agent, { ...job, costUsd: job.costUsd + moreUsd }, { ...world, spend });
  const count: Action = { type: 'meter_run', run, usage, reason: '' };
  return over && !hasClosed ? [count, { type: 'stop_run', run, reason: over }] : [count];
}
