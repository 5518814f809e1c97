import { existsSync } from 'node:fs';
import { projectOf } from '../../reconciler/project-of.ts';
import type { Snapshot } from '../../state/store.ts';
import type { Issue } from '../../state/tables/issues.ts';
import { type Delivery, deliveriesOf } from '../../state/tables/job-deliveries.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { resources } from '../../state/tables/resources.ts';
import { cloneFolder, type Places } from '../system/places.ts';

export type Whereabouts = ReturnType<typeof whereaboutsOf>;

/** Where a job's work is. It has a branch once that is pushed, and a clone if this host holds one. */
export function whereaboutsOf(delivery: Delivery | null | undefined, places?: Places) {
  const { pullRequest } = delivery ?? {};
  const clone = delivery && places && cloneFolder(places, delivery.jobId);
  return {
    branch: delivery?.pushed ? delivery.branch : null,
    pullRequest: pullRequest
      ? { number: pullRequest.number, url: pullRequest.url, state: pullRequest.state }
      : null,
    clone: clone && existsSync(clone) ? clone : null,
  };
}

/** Gives each of these issues its project, and where its work is. */
export async function projectFields(db: Snapshot, rows: Issue[], places?: Places) {
  const found = new Map<string, Whereabouts & { project: string | null }>();
  if (rows.length > 0 && (await resources.first(db, "WHERE kind = 'Project'"))) {
    const ids = rows.map(({ jobId }) => jobId);
    const begun = await jobs.selectIn(db, ids, (list) => `WHERE id IN ${list}`);
    const projects = new Map(begun.map(({ id, project }) => [id, project]));
    const deliveries = new Map((await deliveriesOf(db, begun)).map((each) => [each.jobId, each]));
    for (const issue of rows) {
      const { name, jobId } = issue;
      const project = jobId === null ? await projectOf(db, issue) : (projects.get(jobId) ?? null);
      found.set(name, { project, ...whereaboutsOf(deliveries.get(jobId ?? ''), places) });
    }
  }
  return (name: string) => found.get(name) ?? { project: null, ...whereaboutsOf(null) };
}
