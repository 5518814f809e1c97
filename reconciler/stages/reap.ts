import { isLive, liveRuns, type Run, runs } from '../../state/tables/runs.ts';
import { changeRun } from '../enforce.ts';
import { observeRun, observeWorld } from '../observe.ts';
import type { Ports, RunResult, Vitals } from '../ports.ts';
import { meter } from '../rules/metering.ts';
import { type Move, reap } from '../rules/reap.ts';
import { settle } from '../rules/settle.ts';
import { coverageOf } from '../scope.ts';

/**
 * Looks after this reconciler's running runs, and first takes over the runs of any that is gone.
 * Resolves to whether one of them has ended.
 */
export async function reapRuns(ports: Ports): Promise<boolean> {
  const { now, live, covers } = await ports.store.read(async (db) => ({
    now: db.now,
    live: await liveRuns(db),
    covers: await coverageOf(ports.scope, db),
  }));
  // Outside its scope it only clears away runs that are not at work, since those hold slots.
  const isAtWork = (run: Run) =>
    run.status === 'running' && run.stopRequest === null && ports.runner.inspect(run) === 'alive';
  const moves = await forEachRun(
    live.filter(
      (run) =>
        isOnThisHost(ports, run.host) && (run.owner === ports.runner.owner || covers(run) || !isAtWork(run)),
    ),
    async (seen) => {
      const run = seen.owner === ports.runner.owner ? seen : await adopt(ports, seen);
      if (run?.status !== 'running') return null;
      const vitals = await takeVitals(ports, run, now);
      const move = reap(run, ports.runner.inspect(run), vitals, now);
      await makeMove(ports, run, move);
      return move.type;
    },
  );
  await releaseLeftovers(ports);
  return moves.includes('settle');
}

/** Whether `reapRuns` may have work on one of these runs, as far as their files and clocks show. It meters them too. */
export async function needsReaping(ports: Ports, watching: Run[], now: number): Promise<boolean> {
  for (const run of watching) {
    if (run.status !== 'running') continue;
    if (ports.runner.hasNews?.(run) ?? true) return true;
    if (reap(run, 'alive', await takeVitals(ports, run, now), now).type !== 'watch') return true;
  }
  return false;
}

/** Finishes with the runs whose release was put off, or whose reconciler died between settling and releasing them. */
export async function releaseLeftovers({ store, runner }: Ports, atOnce = false): Promise<void> {
  for (const id of runner.unreleased?.() ?? []) {
    const run = await store.read((db) => runs.find(db, id));
    if (!run || isLive(run)) continue;
    if (run.owner === runner.owner || !runner.isOwnerAlive(run.owner)) await runner.release(run, atOnce);
  }
}

/** Only there can its processes be seen. An embedded store has one host, whatever that is called today. */
export function isOnThisHost({ store, runner, lease }: Ports, host: string | null): boolean {
  return !store.isShared || (lease !== undefined && host === runner.host);
}

async function adopt({ store, runner }: Ports, seen: Run): Promise<Run | null> {
  if (runner.isOwnerAlive(seen.owner)) return null;
  const { owner } = runner;
  const reason = 'its reconciler is gone';
  if (!(await changeRun(store, seen, (run) => [{ type: 'adopt_run', run, owner, reason }]))) return null;
  await runner.adopt(seen);
  return { ...seen, owner };
}

/** Also counts what the run has used since the last look. If that stops it, the next pass signals it. */
async function takeVitals({ store, runner }: Ports, seen: Run, now: number): Promise<Vitals> {
  if (!runner.vitals)
    return { ranMs: now - (seen.startedAt ?? now), silentMs: 0, closedMs: null, used: null };
  const vitals = await runner.vitals(seen);
  const { used, closedMs } = vitals;
  if (used) {
    await changeRun(store, seen, async (run, db) =>
      meter(await observeRun(db, run), used, closedMs !== null, await observeWorld(db)),
    );
  }
  return vitals;
}

async function makeMove(ports: Ports, seen: Run, move: Move): Promise<void> {
  const { store, runner } = ports;
  await runner.drainOutbox(seen);
  switch (move.type) {
    case 'watch':
      return;
    case 'kill':
      return runner.signal(seen, 'SIGKILL');
    case 'settle':
      return settleRun(ports, seen, await runner.collect(seen));
    case 'requeue_run':
      await changeRun(store, seen, (run) => [{ ...move, run }]);
      return;
    case 'signal_run':
      // Stored first, so that the exit which the signal causes is never taken for the run's own.
      if (await changeRun(store, seen, (run) => [{ ...move, run }])) runner.signal(seen, 'SIGTERM');
      return;
  }
}

export async function settleRun(ports: Ports, seen: Run, result: RunResult): Promise<void> {
  ports.crashPoint('run:before-settle');
  const settled = await changeRun(ports.store, seen, async (run, db) =>
    settle(await observeRun(db, run), result, await observeWorld(db)),
  );
  ports.crashPoint('run:settled');
  if (settled) await ports.runner.release(seen);
}

/** Side by side, so that their commits are shared. Trouble with one run does not cut the others short. */
export async function forEachRun<T>(subjects: Run[], act: (run: Run) => Promise<T>): Promise<T[]> {
  const outcomes = subjects.map(act);
  await Promise.allSettled(outcomes);
  return Promise.all(outcomes);
}
