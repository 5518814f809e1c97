import { existsSync, mkdirSync, renameSync } from 'node:fs';
import type { Store } from '../../../state/store.ts';
import type { Job } from '../../../state/tables/jobs.ts';
import { findResource, resourcesNamingFiles } from '../../../state/tables/resources.ts';
import type { Run } from '../../../state/tables/runs.ts';
import { syncState } from '../../../state/tables/sync.ts';
import { requireIsolation } from '../../system/isolation/probe.ts';
import { type Command, sandboxed } from '../../system/isolation/sandbox.ts';
import { agentHome, cloneFolder, type Places, workspaceOf } from '../../system/places.ts';
import { noteView } from '../../system/run-sight.ts';
import { type Surroundings, viewOf } from './view.ts';

export { whyNoIsolation } from '../../system/isolation/probe.ts';

/** On whose behalf a command runs. */
export interface Occasion {
  store: Store;
  places: Places;
  run: Run;
  job: Job;
}

/**
 * Wraps a run, or any other command that runs an isolated agent's code. Refuses if it cannot be isolated.
 * What it sees and the hosts that it is refused are noted in the folder `recordIn`. With none, the hosts are in its output.
 */
export async function isolate(
  command: Command,
  { store, places, run, job }: Occasion,
  own: Surroundings['own'] = { read: [], write: [] },
  recordIn?: string,
): Promise<Command> {
  await requireIsolation();
  const { resources, formerName, trustedKeys } = await store.read(async (db) => ({
    resources: await resourcesNamingFiles(db),
    formerName: (await findResource(db, 'Agent', run.agent))?.formerName,
    trustedKeys: (await syncState(db)).trustedKeys,
  }));
  const [home, workspace] = [agentHome(places, run.agent), workspaceOf(places, job)];
  const formerHome = formerName && agentHome(places, formerName);
  if (formerHome && existsSync(formerHome) && !existsSync(home)) renameSync(formerHome, home);
  mkdirSync(home, { recursive: true, mode: 0o700 });
  mkdirSync(workspace, { recursive: true });

  const view = viewOf(command, {
    agent: run.config,
    places,
    resources,
    storeFile: store.file?.startsWith('/') ? store.file : undefined,
    trustedKeys,
    workingFolder: job.project === null ? command.cwd : cloneFolder(places, job.id),
    own: { read: own.read, write: [home, workspace, ...own.write] },
  });
  const network = { entries: run.config.isolation?.network ?? [], recordIn };
  const { mounted, ...confined } = sandboxed(command, view, network);
  if (recordIn) noteView(recordIn, mounted);
  return confined;
}
