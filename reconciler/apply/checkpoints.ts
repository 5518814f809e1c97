import type { Tx } from '../../state/store.ts';
import { artifactPaths } from '../../state/tables/artifacts.ts';
import { type Checkpoint, checkpoints } from '../../state/tables/checkpoints.ts';
import type { Job } from '../../state/tables/jobs.ts';
import { finishedStepAt, openPhasesOf } from '../../state/tables/steps.ts';

/** Stores where the job stands, with the agent's own state if it gave one. Resolves to the checkpoint's id. */
export async function writeCheckpoint(
  tx: Tx,
  job: Pick<Job, 'id' | 'lastCallId' | 'stepCount'>,
  runId: string | null,
  cause: Checkpoint['cause'],
  state?: unknown,
): Promise<string> {
  const hasSteps = job.stepCount > 0;
  const left = hasSteps ? await openPhasesOf(tx, job.id) : [];
  const current = left[0] ?? (hasSteps ? await finishedStepAt(tx, job.id, job.stepCount - 1) : null);
  const position = {
    phase: current?.phase ?? null,
    stepIndex: current?.position ?? null,
    remainingPhases: left.map(({ phase }) => phase),
    artifacts: runId === null ? [] : await artifactPaths(tx, job.id),
    lastCallId: job.lastCallId,
  };
  const id = tx.newId('checkpoint');
  await checkpoints.insert(tx, { id, jobId: job.id, runId, cause, state, position, createdAt: tx.now });
  return id;
}
