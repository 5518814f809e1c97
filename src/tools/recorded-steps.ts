import { escalate } from '../../reconciler/apply/escalations.ts';
import { endStep, recordStep, startStep } from '../../reconciler/apply/steps.ts';
import { whyNoStep } from '../../reconciler/rules/job-budgets.ts';
import { ReeveError } from '../../specs/errors.ts';
import type { Tx } from '../../state/store.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { isOver, type Step, steps } from '../../state/tables/steps.ts';

export interface StepReport {
  name: string;
  status: 'running' | 'succeeded' | 'failed' | 'skipped';
  phase?: string | undefined;
  error?: string | undefined;
  output?: unknown;
}

/**
 * Records a step that a program announces itself. A step that is over stays so, and is returned as it
 * is: that is how a resumed run learns to skip it. A refusal is returned, so that its record commits.
 */
export async function reportStep(
  tx: Tx,
  jobId: string,
  runId: string | null,
  report: StepReport,
): Promise<Step | ReeveError> {
  const { name, status, phase = name, error = '', output } = report;
  const job = await jobs.get(tx, jobId);
  const known = await steps.first(tx, 'WHERE job_id = ? AND name = ?', [jobId, name]);
  if (known && known.kind !== 'recorded')
    return new ReeveError(
      'conflict',
      `step ${name} is declared in the RunSpec, so Reeve records it. Choose another name.`,
    );
  if (known && isOver(known)) return known;

  const spent = known ? null : whyNoStep(job);
  if (spent) {
    await escalate(tx, job, runId, { asksPerson: true, reason: spent });
    return new ReeveError('refused', `step ${name} may not start: ${spent}.`);
  }
  const step = known ?? (await recordStep(tx, job, name, phase));
  if (step.status !== 'running' || step.runId !== runId) await startStep(tx, step, runId);
  if (status !== 'running') await endStep(tx, { step: { ...step, runId }, status, output, reason: error });
  return steps.get(tx, step.id);
}
