// All work on projects, in one lazy chunk that a fleet with no Project never loads.

import { setTimeout as sleep } from 'node:timers/promises';
import { type Courier, deliver } from '../../reconciler/delivery/deliver.ts';
import { pollProject } from '../../reconciler/delivery/poll.ts';
import type { Snapshot } from '../../state/store.ts';
import { crashPoint } from '../system/crash-points.ts';
import { asOwner, isProcessGone } from '../system/process/owner.ts';
import { openProject } from './open-project.ts';
import type { ProjectSettings } from './project-service.ts';
import { siteOf } from './site.ts';

export { prepareClone } from './prepare-clone.ts';

export function deliverJob(
  settings: ProjectSettings,
  jobId: string,
  mayClaim: (db: Snapshot) => Promise<boolean>,
) {
  return asCourier(settings, (courier) => deliver(courier, jobId, mayClaim));
}

export function lookAtProject(settings: ProjectSettings, project: string) {
  return asCourier(settings, (courier) => pollProject(courier, project));
}

function asCourier({ store, places, host }: ProjectSettings, work: (courier: Courier) => Promise<void>) {
  return asOwner((owner) =>
    work({
      ...{ store, host, owner, sleep, crashPoint },
      isGone: (other) => other === owner || isProcessGone(other),
      siteOf: async (name) => siteOf(await openProject(store, places, name)),
    }),
  );
}
