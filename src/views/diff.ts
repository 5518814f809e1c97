import { ReeveError } from '../../specs/errors.ts';
import type { Snapshot, Store } from '../../state/store.ts';
import { issues } from '../../state/tables/issues.ts';
import { type Delivery, jobDeliveries } from '../../state/tables/job-deliveries.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { runs } from '../../state/tables/runs.ts';
import { ProjectError } from '../projects/git/repository.ts';
import { localClone } from '../projects/local-clone.ts';
import type { Places } from '../system/places.ts';
import { whereaboutsOf } from './deliveries.ts';

export type IssueDiff = Awaited<ReturnType<typeof issueDiff>>;

/** The files of an issue's clone as they are now, delivered or not, against where the work left base. */
export async function issueDiff(store: Store, places: Places, name: string) {
  const { project, delivery, host } = await store.read((db) => workOn(db, name));
  const clone = await localClone(store, places, project, delivery.jobId);
  if (!clone.exists()) throw notHere(name, delivery, store.isShared ? host : undefined);
  const { patch, isCut } = await clone.diff().catch((error) => {
    throw error instanceof ProjectError ? new ReeveError('unavailable', error.message) : error;
  });
  return { issue: name, project, ...whereaboutsOf(delivery, places), patch, truncated: isCut };
}

async function workOn(db: Snapshot, name: string) {
  const job = await jobs.find(db, (await issues.get(db, name)).jobId);
  if (!job) throw new ReeveError('not_found', `issue ${name} has not run, so it has changed nothing.`);
  if (job.project === null) {
    const remedy = 'Name one in the Issue or its Agent';
    throw new ReeveError('not_found', `issue ${name} has no project, so it has no diff. ${remedy}.`);
  }
  const [last] = await runs.select(db, 'WHERE job_id = ? ORDER BY seq DESC LIMIT 1', [job.id]);
  return { project: job.project, delivery: await jobDeliveries.get(db, job.id), host: last?.host };
}

function notHere(name: string, { pushed, branch, pullRequest }: Delivery, host?: string): ReeveError {
  const cause = host
    ? `Its last run was on host ${host}: ask there`
    : 'None was made yet, or gc has removed it';
  const rest = pushed
    ? `What was pushed is at ${pullRequest?.url ?? `branch ${branch}`}`
    : 'Nothing was pushed';
  return new ReeveError('not_found', `issue ${name} has no clone here. ${cause}. ${rest}.`);
}
