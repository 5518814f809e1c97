import type { Tx } from '../../state/store.ts';
import { issues } from '../../state/tables/issues.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { steps, stepsOf } from '../../state/tables/steps.ts';
import type { Change } from '../actions.ts';
import { stepsToRedo } from '../rules/rework.ts';
import { setStatus } from './issues.ts';

export async function sendBack(tx: Tx, { issue: name, by, reason }: Change<'send_back'>): Promise<void> {
  const { lastRunId: runId, jobId } = await issues.get(tx, name);
  await issues.update(tx, name, { sentBack: { by, runId } });
  await setStatus(tx, { issue: name, status: 'todo', reason });

  const job = await jobs.find(tx, jobId);
  if (!job?.stepCount) return;
  const again = stepsToRedo(job, await stepsOf(tx, job.id));
  for (const step of again) {
    await steps.update(tx, step.id, { status: 'ready', runId: null, startedAt: null, endedAt: null });
    const message = `step ${step.position + 1} (${step.name}) of ${name} is to be done again: ${reason}`;
    await tx.emit({ type: 'step.ready', issue: name, jobId, message });
  }
  // Each counts again as it starts, and `maxSteps` counts a step once.
  await jobs.update(tx, job.id, { stepsUsed: Math.max(0, job.stepsUsed - again.length) });
}
