import type { Store } from '../../state/store.ts';
import { findResource, noSuchResource } from '../../state/tables/resources.ts';
import { placesForTools } from '../git/task-checkouts.ts';
import type { Places } from '../system/places.ts';
import type { JobClone } from './git/clone.ts';
import { reachProject } from './open-project.ts';

/** A job's clone, for what needs no remote. Whoever asks need not have the Project's token. */
export async function localClone(
  store: Store,
  places: Places,
  name: string,
  jobId: string,
): Promise<JobClone> {
  const { token, forge, ...spec } = await store.read(async (db) => {
    const stored = await findResource(db, 'Project', name);
    if (!stored) throw await noSuchResource(db, 'Project', name);
    return stored.spec;
  });
  return reachProject(name, spec, places, await placesForTools(store, places)).repository.cloneOf(jobId);
}
