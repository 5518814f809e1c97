import type { Tx } from '../../state/store.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { type Run, runs, type Usage } from '../../state/tables/runs.ts';
import { addSpend, monthOf } from '../../state/tables/spend.ts';

const FIELDS = ['inputTokens', 'cachedInputTokens', 'outputTokens', 'costUsd'] as const;

/** Adds to what the run has used so far. A figure that nobody reported stays unknown. */
export async function addUsage(tx: Tx, run: Run, usage: Partial<Usage>): Promise<void> {
  const totals: Partial<Usage> = {};
  for (const field of FIELDS) {
    const amount = usage[field];
    if (typeof amount === 'number') totals[field] = (run[field] ?? 0) + amount;
  }
  await runs.update(tx, run.id, totals);
  if (!usage.costUsd) return;
  await addSpend(tx, monthOf(tx.now), run.agent, usage.costUsd);
  const job = await jobs.get(tx, run.jobId);
  await jobs.update(tx, job.id, { costUsd: job.costUsd + usage.costUsd });
}
