import { DEFAULT_MAX_RUNS } from '../../specs/defaults.ts';
import type { RunSpec } from '../../specs/kinds/run-spec.ts';
import type { Job } from '../../state/tables/jobs.ts';
import { dollars } from './budgets.ts';

/** Without a RunSpec only what Reeve itself would repeat is bounded. */
const WITHOUT_RUN_SPEC: RunSpec['budgets'] = {
  maxRuns: DEFAULT_MAX_RUNS,
  maxRetriesPerToolCall: 5,
  maxSameErrorRepeats: 3,
  maxWallclockMinutes: Number.POSITIVE_INFINITY,
  maxSteps: Number.POSITIVE_INFINITY,
  maxToolCalls: Number.POSITIVE_INFINITY,
};

export function budgetsOf({ runSpec }: Pick<Job, 'runSpec'>): RunSpec['budgets'] {
  return runSpec?.budgets ?? WITHOUT_RUN_SPEC;
}

/** Only running time counts, so a job that waits for a person does not run out. */
export function secondsLeft(job: Pick<Job, 'runSpec' | 'runningMs'>): number {
  return budgetsOf(job).maxWallclockMinutes * 60 - job.runningMs / 1000;
}

/** Why the job may have no further run. `isFree`: the run would go on to the next step, which `maxRuns` ignores. */
export function whySpent(job: Job, isFree = false): string | null {
  const { maxRuns, maxWallclockMinutes, maxToolCalls } = budgetsOf(job);
  if (!isFree && job.runsUsed >= maxRuns) return `its job has used all ${maxRuns} of its runs (maxRuns)`;
  if (secondsLeft(job) <= 0)
    return `its job has used all ${maxWallclockMinutes} of its minutes (maxWallclockMinutes)`;
  // Only a program whose built-in calls cannot be refused gets past the limit.
  if (job.callsUsed > maxToolCalls)
    return `its job has made ${job.callsUsed} tool calls, and may make ${maxToolCalls} (maxToolCalls)`;
  return whyTooCostly(job);
}

export function whyTooCostly(job: Job): string | null {
  const { maxCostUsd } = budgetsOf(job);
  if (maxCostUsd === undefined || job.costUsd === 0 || job.costUsd < maxCostUsd) return null;
  return `its job has spent ${dollars(job.costUsd)} of ${dollars(maxCostUsd)} (maxCostUsd)`;
}

export function whyNoCall(job: Job): string | null {
  const { maxToolCalls } = budgetsOf(job);
  if (job.callsUsed >= maxToolCalls)
    return `its job has made all ${maxToolCalls} of its tool calls (maxToolCalls)`;
  return whyTooCostly(job);
}

export function whyNoStep(job: Job): string | null {
  const { maxSteps } = budgetsOf(job);
  return job.stepsUsed >= maxSteps ? `its job has taken all ${maxSteps} of its steps (maxSteps)` : null;
}
