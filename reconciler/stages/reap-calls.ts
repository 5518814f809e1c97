import { type Call, calls, openCalls } from '../../state/tables/calls.ts';
import { liveHosts } from '../../state/tables/hosts.ts';
import { jobs } from '../../state/tables/jobs.ts';
import type { Ports } from '../ports.ts';
import { coverageOf } from '../scope.ts';
import { isOnThisHost } from './reap.ts';

/**
 * Takes up the calls whose sender has died. Reeve carries on with a Tool's call by itself. A program's
 * own function is beyond its reach, so that call is only marked as lost.
 */
export async function reapCalls(ports: Ports): Promise<void> {
  const { store, runner, tools } = ports;
  const { open, hosts } = await store.read(async (db) => ({
    open: (await openCalls(db)).filter(await coverageOf(ports.scope, db)),
    hosts: db.isShared ? await liveHosts(db, db.now) : [],
  }));
  // Another host's attempt is its own affair. Once that has ended, anyone may settle what a lost host left unknown.
  const isAbandoned = ({ host, status }: Call) =>
    status === 'unknown' && !hosts.some(({ name }) => name === host);
  const isOrphan = (call: Call) =>
    call.settler !== 'person' &&
    (call.owner === null ||
      (isOnThisHost(ports, call.host) ? runner.isProcessGone(call.owner) : isAbandoned(call)));
  for (const seen of open.filter(isOrphan)) {
    if (seen.sender === 'reeve') tools.settle(seen);
    if (seen.sender === 'reeve' || seen.status !== 'running') continue;

    const { recordLoss } = await import('../ledger/turn.ts');
    await store.write(async (tx) => {
      const call = await calls.get(tx, seen.id);
      if (call.status === 'running' && isOrphan(call))
        await recordLoss(tx, call, await jobs.get(tx, call.jobId));
    });
  }
}
