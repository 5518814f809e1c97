import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../../specs/errors.ts';
import type { Sql } from '../../../state/driver.ts';
import { jobDeliveries } from '../../../state/tables/job-deliveries.ts';
import { jobs } from '../../../state/tables/jobs.ts';
import type { Collection } from './gc.ts';
import { JOB_IS_OLD } from './unfinished.ts';

const ASIDE = '.removed';

/** A clone stays while it has an edit that was never pushed, and so does a folder that the store does not know. */
export async function pruneClones(gc: Collection, before: number): Promise<number> {
  const parent = join(gc.places.stateDir, 'clones');
  if (!existsSync(parent)) return 0;
  const { removeFolder } = await import('../../projects/git/folders.ts');
  let removed = 0;
  for (const name of readdirSync(parent)) {
    gc.signal?.throwIfAborted();
    const path = join(parent, name);
    try {
      // A removal was cut short.
      if (name.endsWith(ASIDE) && !gc.dryRun) await removeFolder(path);
      if (!(await setAside(gc, name, path + ASIDE, before))) continue;
      if (!gc.dryRun) await removeFolder(path + ASIDE);
      removed++;
    } catch (error) {
      gc.failures.push(`cannot remove ${path}: ${messageOf(error)}`);
    }
  }
  return removed;
}

async function setAside({ store, places, dryRun }: Collection, id: string, aside: string, before: number) {
  const oldJob = (sql: Sql) =>
    jobs.first(sql, `WHERE id = ? AND ${JOB_IS_OLD}`, [id, before, before, before, before]);
  const job = await store.read(oldJob);
  if (!job?.project) return false;
  const { localClone } = await import('../../projects/local-clone.ts');
  const clone = await localClone(store, places, job.project, id);
  const { pushed } = await store.read((db) => jobDeliveries.get(db, id));
  if (!clone.exists() || (await clone.hasEditsBeyond(pushed))) return false;
  if (dryRun) return true;
  // Under the write lock, so that a job which is reopened meanwhile keeps all of it.
  return store.write(async (tx) => {
    const isStillOld = (await oldJob(tx))?.runsUsed === job.runsUsed && clone.exists();
    if (isStillOld) clone.moveTo(aside);
    return isStillOld;
  });
}
