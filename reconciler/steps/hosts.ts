import { ReeveError } from '../../specs/errors.ts';
import type { Snapshot, Store, Tx } from '../../state/store.ts';
import { openCalls } from '../../state/tables/calls.ts';
import { type HostProfile, hosts, liveHosts } from '../../state/tables/hosts.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { liveRuns, runs } from '../../state/tables/runs.ts';
import { storeReceipt } from '../apply/calls.ts';
import { apply } from '../apply/index.ts';
import { observeRun, observeWorld } from '../observe.ts';
import type { Lease, Ports } from '../ports.ts';
import { hostLost, receiptOnLostHost } from '../rules/lost-hosts.ts';
import { neverRan, settle } from '../rules/settle.ts';

/** Takes or renews a host's lease. */
export function renewLease(
  store: Store,
  profile: HostProfile,
  folderId: string,
  leaseMs: number,
): Promise<void> {
  const { name } = profile;
  return store.write(async (tx) => {
    const known = await hosts.find(tx, name);
    const isHeld = known !== null && known.leaseUntil > tx.now;
    const leaseUntil = Math.max(tx.now + leaseMs, known?.leaseUntil ?? 0);
    if (known && known.folderId !== folderId) {
      if (isHeld) {
        const remedy = `Give this one its own name with --host, or wait ${Math.ceil((known.leaseUntil - tx.now) / 1000)} s for that lease to end`;
        throw new ReeveError('conflict', `host ${name} is live with another state folder. ${remedy}.`);
      }
      await giveUpWork(tx, await workOnHosts(tx, (host) => host === name));
    }
    if (known) await hosts.update(tx, name, { ...profile, folderId, leaseUntil });
    else await hosts.insert(tx, { ...profile, folderId, leaseUntil, draining: false, joinedAt: tx.now });
    if (!isHeld) await tx.emit({ type: 'host.joined', message: `host ${name} has a lease` });
  });
}

export async function reapHosts(ports: Ports, lease: Lease): Promise<void> {
  await killAbandonedRuns(ports);
  if (lease.mayJudgeOthers) await reapLostHosts(ports);
}

/** Ends the runs and calls of hosts whose leases have ended. Their tokens die with them. */
async function reapLostHosts({ store, runner }: Ports): Promise<void> {
  const stranded = async (db: Snapshot) => {
    const live = new Set((await liveHosts(db, db.now)).map(({ name }) => name));
    return workOnHosts(db, (host) => host !== runner.host && !live.has(host));
  };
  const seen = await store.read(stranded);
  if (seen.runs.length + seen.calls.length === 0) return;
  await store.write(async (tx) => {
    const work = await stranded(tx);
    for (const host of new Set([...work.runs, ...work.calls].map((each) => each.host))) {
      await tx.emit({ type: 'host.lost', message: `host ${host} lost its lease with work in hand` });
    }
    await giveUpWork(tx, work);
  });
}

async function workOnHosts(db: Snapshot, isLost: (host: string) => boolean) {
  return {
    runs: (await liveRuns(db)).filter(({ host }) => isLost(host)),
    calls: (await openCalls(db)).filter(
      ({ host, status }) => status === 'running' && host !== null && isLost(host),
    ),
  };
}

async function giveUpWork(tx: Tx, work: Awaited<ReturnType<typeof workOnHosts>>): Promise<void> {
  for (const call of work.calls) {
    await storeReceipt(
      tx,
      call,
      { ...receiptOnLostHost(call, tx.now), owner: null },
      await jobs.get(tx, call.jobId),
    );
  }
  for (const run of work.runs) {
    await apply(tx, settle(await observeRun(tx, run), neverRan(hostLost(run.host)), await observeWorld(tx)));
    await runs.update(tx, run.id, { abandoned: run.handle !== null });
  }
}

/** A host that comes back kills what is left of the runs that were given up while it was away. */
async function killAbandonedRuns({ store, runner }: Ports): Promise<void> {
  for (const run of await store.read((db) =>
    runs.select(db, 'WHERE host = ? AND abandoned = 1', [runner.host]),
  )) {
    const presence = runner.inspect(run);
    if (presence === 'alive' || presence === 'lingering') {
      runner.signal(run, 'SIGKILL');
      continue;
    }
    await runner.release(run);
    await store.write((tx) => runs.update(tx, run.id, { abandoned: false }));
  }
}
