import { ReeveError } from '../../specs/errors.ts';
import type { Snapshot, Store, Tx } from '../../state/store.ts';
import { type Call, openCalls } from '../../state/tables/calls.ts';
import { type HostProfile, hosts, liveHosts } from '../../state/tables/hosts.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { liveRuns, type Run, runs } from '../../state/tables/runs.ts';
import { storeReceipt } from '../apply/calls.ts';
import { apply } from '../apply/index.ts';
import { observeRun, observeWorld } from '../observe.ts';
import type { Lease, Ports } from '../ports.ts';
import { hostLost, receiptOnLostHost } from '../rules/lost-hosts.ts';
import { neverRan, settle } from '../rules/settle.ts';

/** Takes a host's lease, whether or not it has had one. */
export async function takeLease(
  store: Store,
  profile: HostProfile,
  folderId: string,
  leaseMs: number,
): Promise<void> {
  const { name } = profile;
  await store.write(async (tx) => {
    const known = await hosts.find(tx, name);
    const isHeld = known !== null && known.leaseUntil > tx.now;
    const leaseUntil = Math.max(tx.now + leaseMs, known?.leaseUntil ?? 0);
    if (known && known.folderId !== folderId) {
      if (isHeld) {
        const remedy = `Give this one its own name with --host, or wait ${Math.ceil((known.leaseUntil - tx.now) / 1000)} s for that lease to end`;
        throw new ReeveError('conflict', `host ${name} is live with another state folder. ${remedy}.`);
      }
      await giveUpWork(
        tx,
        ofHosts(await workOnHosts(tx), (host) => host === name),
      );
    }
    if (known) await hosts.update(tx, name, { ...profile, folderId, leaseUntil });
    else await hosts.insert(tx, { ...profile, folderId, leaseUntil, draining: false, joinedAt: tx.now });
    if (!isHeld) await tx.emit({ type: 'host.joined', message: `host ${name} has a lease` });
  });
}

/**
 * Prolongs a lease that is still held, and resolves to whether it was. It takes no turn among the writers,
 * so a large sync costs no host its runs. If it commits so late that the lease was judged lost meanwhile,
 * the host has stopped its runs by its own clock.
 */
export function extendLease(store: Store, name: string, folderId: string, leaseMs: number): Promise<boolean> {
  return store.writeAside(async (db) => {
    const until = db.now + leaseMs;
    const update = `UPDATE hosts SET lease_until = CASE WHEN lease_until > ? THEN lease_until ELSE ? END
      WHERE name = ? AND folder_id = ? AND lease_until > ?`;
    return (await db.run(update, [until, until, name, folderId, db.now])) > 0;
  });
}

export async function reapHosts(ports: Ports, lease: Lease): Promise<void> {
  const { host } = ports.runner;
  const [abandoned, stranded] = await ports.store.read((db) =>
    Promise.all([runs.select(db, 'WHERE host = ? AND abandoned = 1', [host]), strandedWork(db, host)]),
  );
  await killAbandonedRuns(ports, abandoned);
  if (stranded.runs.length + stranded.calls.length > 0) await reapLostHosts(ports, lease);
}

async function strandedWork(db: Snapshot, ownHost: string) {
  const [live, work] = await Promise.all([liveHosts(db, db.now), workOnHosts(db)]);
  return ofHosts(work, (host) => host !== ownHost && !live.some(({ name }) => name === host));
}

/** Ends the runs and calls of hosts whose leases have ended. Their tokens die with them. */
async function reapLostHosts({ store, runner }: Ports, lease: Lease): Promise<void> {
  await store.write(async (tx) => {
    // Asked last, since the wait for the lock may itself have been an outage.
    if (!lease.mayJudgeOthers) return;
    const work = await strandedWork(tx, runner.host);
    for (const host of new Set([...work.runs, ...work.calls].map((each) => each.host))) {
      await tx.emit({ type: 'host.lost', message: `host ${host} lost its lease with work in hand` });
    }
    await giveUpWork(tx, work);
  });
}

interface Work {
  runs: Run[];
  calls: Call[];
}

async function workOnHosts(db: Snapshot): Promise<Work> {
  const [runs, calls] = await Promise.all([liveRuns(db), openCalls(db)]);
  return { runs, calls: calls.filter(({ status }) => status === 'running') };
}

function ofHosts({ runs, calls }: Work, isLost: (host: string) => boolean): Work {
  return {
    runs: runs.filter(({ host }) => isLost(host)),
    calls: calls.filter(({ host }) => host !== null && isLost(host)),
  };
}

async function giveUpWork(tx: Tx, work: Work): Promise<void> {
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
async function killAbandonedRuns({ store, runner }: Ports, abandoned: Run[]): Promise<void> {
  for (const run of abandoned) {
    const presence = runner.inspect(run);
    if (presence === 'alive' || presence === 'lingering') {
      runner.signal(run, 'SIGKILL');
      continue;
    }
    await runner.release(run);
    await store.write((tx) => runs.update(tx, run.id, { abandoned: false }));
  }
}
