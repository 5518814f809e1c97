import type { Tx } from '../../state/store.ts';
import { type Artifact, artifacts } from '../../state/tables/artifacts.ts';
import { issues } from '../../state/tables/issues.ts';
import { type Job, jobs } from '../../state/tables/jobs.ts';
import { runs } from '../../state/tables/runs.ts';

/** Durable progress earns the job's issue a new recovery and new retries, so that a long job can span many runs. */
export async function noteProgress(
  tx: Tx,
  { id, issue, transientRetries, holdsCaused }: Job,
  runId: string | null,
): Promise<void> {
  await runs.update(tx, runId, { evidence: 'progress' });
  await issues.update(tx, issue, { recoveries: 0 });
  if (transientRetries + holdsCaused > 0) await jobs.update(tx, id, { transientRetries: 0, holdsCaused: 0 });
}

/** A job has one artifact for each path, however often that is written. */
export async function recordArtifact(
  tx: Tx,
  artifact: Pick<Artifact, 'jobId' | 'runId' | 'path' | 'size' | 'sha256'> & {
    description?: string | undefined;
  },
): Promise<void> {
  const { jobId, runId, path } = artifact;
  const known = await artifacts.first(tx, 'WHERE job_id = ? AND path = ?', [jobId, path]);
  const isSame = known?.sha256 === artifact.sha256 && known.size === artifact.size;
  if (isSame && artifact.description === undefined) return;
  if (known) await artifacts.update(tx, known.id, artifact);
  else await artifacts.insert(tx, { ...artifact, id: tx.newId('artifact'), createdAt: tx.now });
  await tx.emit({ type: 'job.artifact', jobId, runId, message: `artifact ${path} recorded` });
}
