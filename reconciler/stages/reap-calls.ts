import { type Call, calls, openCalls } from '../../state/tables/calls.ts';
import { liveHosts } from '../../state/tables/hosts.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { liveRuns } from '../../state/tables/runs.ts';
import type { Ports } from '../ports.ts';
import { isSettling } from '../rules/settling.ts';
import { coverageOf } from '../scope.ts';
import { isOnThisHost } from './reap.ts';

/**
 * Takes up the calls whose sender has died. Reeve carries on with a Tool's call by itself. A program's
 * own function is beyond its reach, so that call is only marked as lost. Resolves to the settling
 * calls that are due for `revisitCalls`. A sweep asks about a Tool's call early, so each `--once` does.
 */
export async function reapCalls(ports: Ports, sweep: boolean): Promise<Call[]> {
  const { store, runner, tools } = ports;
  const [now, all, covers, hosts] = await store.read((db) =>
    Promise.all([
      db.now,
      openCalls(db),
      coverageOf(ports.scope, db),
      db.isShared ? liveHosts(db, db.now) : [],
    ]),
  );
  const open = all.filter(covers);
  // Another host's attempt is its own affair. Once that has ended, anyone may settle what a lost host left unknown.
  const isAbandoned = ({ host, status }: Call) =>
    status === 'unknown' && !hosts.some(({ name }) => name === host);
  const isOrphan = (call: Call) =>
    call.settler !== 'person' &&
    (call.owner === null ||
      (isOnThisHost(ports, call.host) ? runner.isProcessGone(call.owner) : isAbandoned(call)));
  const orphans = open.filter(isOrphan);
  for (const seen of orphans.filter((call) => !isSettling(call))) {
    if (seen.sender === 'reeve') tools.settle(seen);
    if (seen.sender === 'reeve' || seen.status !== 'running') continue;

    const { recordLoss } = await import('../ledger/turn.ts');
    await store.write(async (tx) => {
      const call = await calls.get(tx, seen.id);
      if (call.status === 'running' && isOrphan(call))
        await recordLoss(tx, call, await jobs.get(tx, call.jobId));
    });
  }

  const due = orphans
    .filter(isSettling)
    .filter(
      ({ retryAt, sender }) => sender !== 'delivery' && (retryAt <= now || (sweep && sender === 'reeve')),
    );
  // A live run may ask for itself. If it ends instead, that is because of the call, and its issue must first say so.
  const live = due.length > 0 ? await store.read(liveRuns) : [];
  return due.filter((call) => !live.some((run) => run.jobId === call.jobId));
}

/** Goes on with calls that are settling. It follows the review, which makes their issues wait for them. */
export async function revisitCalls({ store, tools }: Ports, due: Call[]): Promise<void> {
  for (const seen of due) {
    if (seen.sender === 'reeve') {
      tools.settle(seen);
      continue;
    }
    const { handBackToProgram } = await import('../apply/settling.ts');
    await store.write(async (tx) => {
      const call = await calls.get(tx, seen.id);
      if (isSettling(call) && call.retryAt <= tx.now)
        await handBackToProgram(tx, call, await jobs.get(tx, call.jobId));
    });
  }
}
