import type { RunSpec } from '../../specs/kinds/run-spec.ts';
import type { Tx } from '../../state/store.ts';
import { type Job, jobs } from '../../state/tables/jobs.ts';
import { isOver, nextSteps, type Step, steps } from '../../state/tables/steps.ts';
import type { Change } from '../actions.ts';
import { writeCheckpoint } from './checkpoints.ts';
import { noteProgress } from './progress.ts';

export async function declareSteps(tx: Tx, jobId: string, declared: RunSpec['steps']): Promise<void> {
  for (const [position, { name, phase, run, tool }] of declared.entries()) {
    const kind = run ? 'run' : tool ? 'tool' : 'prompt';
    await steps.insert(tx, { id: tx.newId('step'), jobId, position, name, phase, kind, status: 'ready' });
  }
}

/** Adds a step that the agent announces, after all that the job has. */
export async function recordStep(tx: Tx, job: Job, name: string, phase: string): Promise<Step> {
  const id = tx.newId('step');
  await steps.insert(tx, {
    id,
    jobId: job.id,
    position: job.stepCount,
    name,
    phase,
    kind: 'recorded',
    status: 'ready',
  });
  await jobs.update(tx, job.id, { stepCount: job.stepCount + 1 });
  return steps.get(tx, id);
}

/** A step counts against `maxSteps` once, however often it is tried. */
export async function startStep(tx: Tx, step: Step, runId: string | null): Promise<void> {
  const job = await jobs.get(tx, step.jobId);
  await steps.update(tx, step.id, {
    status: 'running',
    runId,
    error: null,
    startedAt: tx.now,
    endedAt: null,
  });
  if (step.status === 'ready') await jobs.update(tx, job.id, { stepsUsed: job.stepsUsed + 1 });
  await tx.emit({
    type: 'step.running',
    issue: job.issue,
    jobId: job.id,
    runId,
    message: `${describe(step, job)} started`,
  });
}

export async function endStep(tx: Tx, { step, status, output, reason }: Change<'end_step'>): Promise<void> {
  const { id, jobId, runId } = step;
  const job = await jobs.get(tx, jobId);
  const isDone = isOver({ status });
  await steps.update(tx, id, { status, output, error: isDone ? null : reason, endedAt: tx.now });
  const message = `${describe(step, job)} ${status}${reason ? `: ${reason}` : ''}`;
  await tx.emit({ type: `step.${status}`, issue: job.issue, jobId, runId, message });
  if (status === 'succeeded') await noteProgress(tx, job, runId);
  const [next] = step.kind === 'recorded' ? [step] : await nextSteps(tx, [job]);
  await writeCheckpoint(tx, job, runId, next?.phase === step.phase ? 'step' : 'phase');
}

/** The step that a run is in: the last that it recorded, else the declared one that it is for. */
export function currentStep(
  tx: Tx,
  job: Pick<Job, 'id' | 'stepCount'>,
  runId: string | null,
): Promise<Step | null> | null {
  if (job.stepCount === 0) return null;
  return steps.first(
    tx,
    "WHERE job_id = ? AND status = 'running' AND COALESCE(run_id, '') = ? ORDER BY position DESC",
    [job.id, runId ?? ''],
  );
}

function describe({ position, name }: Step, job: Job): string {
  return `step ${position + 1} (${name}) of ${job.issue ?? job.id}`;
}
