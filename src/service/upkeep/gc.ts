import type { Store } from '../../../state/store.ts';
import { fleetSpec } from '../../../state/tables/resources.ts';
import type { Places } from '../../system/places.ts';
import { pruneClones } from './prune-clones.ts';
import {
  pruneCallFolders,
  pruneCheckouts,
  prunePayloads,
  pruneRunFolders,
  pruneWorkspaces,
} from './prune-files.ts';
import { pruneEvents, pruneNotifications, pruneRequests, pruneSharedLogs, pruneWakes } from './prune-rows.ts';

const DAY_MS = 24 * 60 * 60 * 1000;

export interface Site {
  store: Store;
  places: Places;
}

export interface Collection extends Site {
  dryRun: boolean;
  signal?: AbortSignal;
  /** What could not be removed. One such file does not keep the rest. */
  failures: string[];
}

/**
 * Removes what finished work has left behind, as far as the Fleet's retention allows, and counts it.
 * It never removes an issue, job, run, slot, step, checkpoint or call, so it can make nothing run again.
 */
export async function collectGarbage(
  { store, places }: Site,
  { dryRun = false, signal }: { dryRun?: boolean; signal?: AbortSignal } = {},
) {
  const gc: Collection = { store, places, dryRun, signal, failures: [] };
  const { now, retention } = await store.read(async (db) => ({ now: db.now, ...(await fleetSpec(db)) }));
  const ago = (days: number) => Math.floor(now - days * DAY_MS);
  const { logsDays, eventsDays, checkoutsDays, workspacesDays } = retention;
  const removed = {
    runFolders: await pruneRunFolders(gc, ago(logsDays)),
    callFolders: await pruneCallFolders(gc, ago(logsDays)),
    // A payload is written before the row that names it, so a young one may be about to be needed.
    payloads: await prunePayloads(gc, ago(1)),
    checkouts: await pruneCheckouts(gc, ago(checkoutsDays)),
    clones: await pruneClones(gc, ago(checkoutsDays)),
    workspaces: workspacesDays === undefined ? 0 : await pruneWorkspaces(gc, ago(workspacesDays)),
    events: await pruneEvents(gc, ago(eventsDays)),
    wakes: await pruneWakes(gc, ago(eventsDays)),
    notifications: await pruneNotifications(gc, ago(eventsDays)),
    ...(store.isShared && { sharedLogParts: await pruneSharedLogs(gc, ago(logsDays)) }),
    requests: await pruneRequests(gc, ago(logsDays)),
  };
  return { removed, failures: gc.failures };
}
