import type { Tx } from '../../state/store.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { type Run, runs, type Usage } from '../../state/tables/runs.ts';
import { addSpend, monthOf } from '../../state/tables/spend.ts';
import type { Change } from '../actions.ts';

const FIELDS = ['inputTokens', 'cachedInputTokens', 'outputTokens', 'costUsd'] as const;

/** Adds what a run reports to what it has used so far. A figure that nobody reported stays unknown. */
export async function addUsage(tx: Tx, run: Run, usage: Partial<Usage>): Promise<void> {
  await runs.update(tx, run.id, totalsWith(run, usage, {}));
  await charge(tx, run, usage.costUsd ?? 0);
}

/** A program counts from its run's start, so each figure that it gives takes the place of its last. */
export async function meterRun(tx: Tx, { run, usage }: Omit<Change<'meter_run'>, 'reason'>): Promise<void> {
  const known = Object.fromEntries(Object.entries(usage).filter(([, amount]) => typeof amount === 'number'));
  if (Object.keys(known).length === 0) return;
  const earlier = run.metered ?? {};
  const metered = { ...earlier, ...known };
  await runs.update(tx, run.id, { ...totalsWith(run, usage, earlier), metered });
  await charge(tx, run, (metered.costUsd ?? 0) - (earlier.costUsd ?? 0));
}

function totalsWith(run: Run, usage: Partial<Usage>, replaced: Partial<Usage>): Partial<Usage> {
  const totals: Partial<Usage> = {};
  for (const field of FIELDS) {
    const amount = usage[field];
    if (typeof amount === 'number') totals[field] = (run[field] ?? 0) - (replaced[field] ?? 0) + amount;
  }
  return totals;
}

/** Less than nothing corrects an estimate, and is not credited to a month that has begun since. */
async function charge(tx: Tx, run: Run, usd: number): Promise<void> {
  if (usd === 0) return;
  await addSpend(tx, monthOf(usd < 0 ? run.createdAt : tx.now), run.agent, usd);
  await addJobCost(tx, run.jobId, usd);
}

/** A program's whole cost belongs to the job in which its run ends. */
export async function moveMeteredCost(tx: Tx, run: Run, toJobId: string): Promise<void> {
  const usd = run.metered?.costUsd;
  if (!usd) return;
  await addJobCost(tx, run.jobId, -usd);
  await addJobCost(tx, toJobId, usd);
}

async function addJobCost(tx: Tx, id: string, usd: number): Promise<void> {
  const { costUsd } = await jobs.get(tx, id);
  await jobs.update(tx, id, { costUsd: Math.max(costUsd + usd, 0) });
}
