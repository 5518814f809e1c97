import type { Snapshot } from '../../state/store.ts';
import { type Host, liveHosts } from '../../state/tables/hosts.ts';
import { liveRunPlaces } from '../../state/tables/runs.ts';

/** `away`: its lease has ended, because its reconciler stopped or cannot reach the store. */
type HostStatus = 'ready' | 'draining' | 'away';

/** Whether any machine holds a lease. Only its own machine can ask a reconciler directly. */
export async function hasLiveHost(db: Snapshot): Promise<boolean> {
  return db.isShared && (await liveHosts(db, db.now)).length > 0;
}

export async function hostItems(db: Snapshot, rows: Host[]) {
  const live = await liveRunPlaces(db);
  return rows.map(({ name, labels, capacity, draining, leaseUntil, joinedAt }) => ({
    name,
    status: (leaseUntil <= db.now ? 'away' : draining ? 'draining' : 'ready') as HostStatus,
    labels,
    capacity,
    liveRuns: live.filter((run) => run.host === name).length,
    leaseUntil: new Date(leaseUntil).toISOString(),
    joinedAt: new Date(joinedAt).toISOString(),
  }));
}
