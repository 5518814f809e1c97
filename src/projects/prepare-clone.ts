import { addComment, REEVE } from '../../reconciler/apply/comments.ts';
import { Setback } from '../../reconciler/delivery/project-site.ts';
import type { RunFailure } from '../../reconciler/ports.ts';
import { messageOf } from '../../specs/errors.ts';
import { type Delivery, jobDeliveries } from '../../state/tables/job-deliveries.ts';
import { jobs } from '../../state/tables/jobs.ts';
import type { Run } from '../../state/tables/runs.ts';
import { crashPoint } from '../system/crash-points.ts';
import { runCommands } from './commands.ts';
import type { JobClone } from './git/clone.ts';
import { ProjectError } from './git/repository.ts';
import { openProject, type Project, withSetbacks } from './open-project.ts';
import type { ProjectSettings } from './project-service.ts';

/** Gives a queued run its job's clone, set up and with all that others have pushed to its branch. It may be repeated. */
export async function prepareClone(
  { store, places }: ProjectSettings,
  run: Run,
): Promise<'ready' | RunFailure> {
  const { job, delivery } = await store.read(async (db) => ({
    job: await jobs.get(db, run.jobId),
    delivery: await jobDeliveries.get(db, run.jobId),
  }));
  try {
    const project = await openProject(store, places, job.project as string);
    const clone = project.repository.cloneOf(job.id);
    const conflicts = await withSetbacks(project.name, () => catchUp(project, clone, delivery));
    crashPoint('delivery:cloned');
    if (conflicts.length > 0) {
      const body = `Newer commits were merged into your files. ${resolveMarkersIn(conflicts)}`;
      await store.write((tx) => addComment(tx, job.issue as string, REEVE, body));
    }
    if (clone.isSetUp()) return 'ready';
    const failed = (await runCommands(project, 'setup', job, run.id)).find(({ failure }) => failure !== null);
    if (failed) {
      const remedy = `Mend it in the Project or the repository. The clone is in ${clone.path}`;
      throw new Setback(
        'refused',
        `the setup of project ${project.name} failed. ${remedy}\n${failed.failure}`,
      );
    }
    clone.markSetUp();
    return 'ready';
  } catch (error) {
    const message = messageOf(error);
    return error instanceof Setback && error.kind === 'refused'
      ? { code: 'setup_failed', message, class: 'setup', isOfIssue: true }
      : { code: 'checkout_failed', message, class: 'transient', isOfIssue: true };
  }
}

/** Resolves to the files that are left with conflicts. */
async function catchUp({ repository }: Project, clone: JobClone, { branch, pushed, mergesBase }: Delivery) {
  const tips = await repository.fetch().catch((error) => {
    // The agent can work on what is here while the remote is down. The delivery catches up.
    if (clone.exists() && !mergesBase && error instanceof ProjectError && error.kind !== 'refused')
      return null;
    throw error;
  });
  if (!tips) return [];
  const tip = tips.branches.get(branch);
  // A branch that an earlier job left, and that base has since taken in, is no place to begin.
  const isLeftOver = tip !== undefined && (await repository.contains(tips.baseSha, tip));
  const kept = isLeftOver ? undefined : tip;
  if (!clone.exists()) await clone.make(branch, kept ?? tips.baseSha);
  const conflicts = kept ? await clone.bringIn(kept) : [];
  // A new job has the newest base, even where it goes on from what an earlier one left on the branch.
  const wantsBase = mergesBase || (kept !== undefined && pushed === null && !clone.isSetUp());
  return conflicts.length === 0 && wantsBase ? clone.bringIn(tips.baseSha) : conflicts;
}

export function resolveMarkersIn(files: string[]): string {
  return ['Resolve the conflict markers in:', ...files.map((file) => `- ${file}`)].join('\n');
}
