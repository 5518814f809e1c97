import { existsSync } from 'node:fs';
import type { Sighting, Taken, Work } from '../../reconciler/delivery/project-site.ts';
import { resolveEnv } from '../system/environment.ts';
import { runFolder } from '../system/places.ts';
import { runCommands } from './commands.ts';
import type { OpenProject, Project } from './open-project.ts';
import { resolveMarkersIn } from './prepare-clone.ts';
import { commitMessageOf } from './pull-request-text.ts';

/** A shorter value would be found in ordinary code. */
const MIN_SECRET_LENGTH = 8;

/** Makes the agent's files a commit that is fit to push, or says what the agent must mend. */
export async function takeWork(project: OpenProject, work: Work, { tip, baseSha }: Sighting): Promise<Taken> {
  const { job, run, delivery } = work;
  const { repository, spec } = project;
  const clone = repository.cloneOf(job.id);
  if (!isWorkHere(project, work)) {
    const why = `The job's clone is gone, or is on a host that was lost. Edits that were not pushed to ${delivery.branch} must be made again.`;
    return { type: 'refused', why };
  }
  // Base has all of a branch that an earlier job left, so nobody's commit is lost by replacing it.
  const isLeftOver = tip !== null && delivery.pushed === null && (await repository.contains(baseSha, tip));
  const conflicts = tip === null || isLeftOver ? [] : await clone.bringIn(tip);
  if (conflicts.length > 0)
    return {
      type: 'refused',
      why: `Somebody has pushed to ${delivery.branch}. ${resolveMarkersIn(conflicts)}`,
    };

  const secrets = secretsOf(project, work);
  const made = await clone.commit({
    message: commitMessageOf(work),
    since: delivery.pushed && tip,
    baseSha,
    protectedPaths: spec.protectedPaths,
    hasSecret: (bytes) => secrets.some((secret) => bytes.includes(secret)),
  });
  if (made.type !== 'commit') return made;
  const checks = await runCommands(project, 'checks', job, run.id);
  const failed = checks.find(({ failure }) => failure !== null);
  if (failed)
    return { type: 'refused', why: `The check "${failed.command}" failed.\n${failed.failure}`, checks };
  return { type: 'commit', sha: made.sha, replaces: tip, checks };
}

/** A host that had an earlier round still has a clone, but not the files of a run that was elsewhere. */
export function isWorkHere({ repository, places }: Project, { job, run }: Work): boolean {
  return repository.cloneOf(job.id).exists() && existsSync(runFolder(places, run.id));
}

/** The run's secrets are resolved again, since no value is ever stored. Each line of one counts. */
function secretsOf({ places, token }: Project, { run }: Work): string[] {
  const { secrets } = resolveEnv(run.config.adapter.env, { repoDir: places.repoDir, parent: process.env });
  return [...secrets, token ?? '']
    .flatMap((secret) => secret.split('\n').map((line) => line.trim()))
    .filter((line) => line.length >= MIN_SECRET_LENGTH && !line.startsWith('-----'));
}
