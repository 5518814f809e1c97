import { hasWaitsAhead, rewindWaits } from '../state/clock.ts';
import { lastEventSeq } from '../state/tables/events.ts';
import { timesDeclaredSince } from '../state/tables/resources.ts';
import { liveRuns, type Run } from '../state/tables/runs.ts';
import type { SyncState } from '../state/tables/sync.ts';
import { enforce } from './enforce.ts';
import type { Ports } from './ports.ts';
import { decideProbes, decideReleases } from './stages/agent-holds.ts';
import { tendProjects } from './stages/deliveries.ts';
import { needsReaping, reapRuns, releaseLeftovers } from './stages/reap.ts';
import { reapCalls, revisitCalls } from './stages/reap-calls.ts';
import { launchQueuedRuns } from './stages/resume.ts';
import { type Reviewed, reviewIssues } from './stages/review.ts';
import { decideBudgets, decideStarts, decideTimers, fireRoutines } from './stages/schedule.ts';
import { syncRevision } from './stages/sync.ts';

export interface PassOptions {
  /** Ask the source whether it has moved. */
  sync: boolean;
  /** Fire the timers and Routines that are due. */
  schedules: boolean;
  /** Review every open issue, not only those that changed since this reconciler's last pass. */
  sweep: boolean;
  /** The last moment to sync before more work is scheduled. Resolves to whether any may start. */
  afterReaping?: ((hasRunEnded: boolean) => Promise<boolean>) | undefined;
}

export interface PassResult {
  /** The runs that this reconciler watches. */
  watching: Run[];
  /** It has a call or a delivery in flight. */
  isCalling: boolean;
  /** Something changed after the review, so another pass may find more to do at once. */
  again: boolean;
}

/** Closes the gap between git and the store, one pass at a time. What it remembers only saves work. */
export class Reconciler {
  readonly #ports: Ports;
  #allowPrune: boolean;
  #synced: SyncState | null = null;
  #reviewed: Reviewed | null = null;

  /** `allowPrune` covers the first revision that this reconciler reads, and no later one. */
  constructor(ports: Ports, { allowPrune = false } = {}) {
    this.#ports = ports;
    this.#allowPrune = allowPrune;
  }

  /** What the last sync found. */
  get synced(): SyncState | null {
    return this.#synced;
  }

  async sync(): Promise<SyncState> {
    this.#synced = await syncRevision(this.#ports, { allowPrune: this.#allowPrune, previous: this.#synced });
    this.#allowPrune = false;
    return this.#synced;
  }

  /** How many revisions that were applied after `time` declared a new issue. */
  revisionsWithWorkSince(time: number): Promise<number> {
    return this.#ports.store.read((db) => timesDeclaredSince(db, 'Issue', time));
  }

  /**
   * Between passes, at a fraction of the cost of one: resolves to whether the store has changed since the
   * last, or one of the runs that it left `watching` has ended or must be stopped.
   */
  async glance(watching: Run[]): Promise<boolean> {
    const [now, event] = await this.#ports.store.read(async (db) => [db.now, await lastEventSeq(db)]);
    return event !== this.#reviewed?.event || needsReaping(this.#ports, watching, now);
  }

  async pass({ sync, schedules, sweep, afterReaping }: PassOptions): Promise<PassResult> {
    const ports = this.#ports;
    const { store, runner, lease, scope, crashPoint } = ports;

    if (schedules && (await store.read((db) => hasWaitsAhead(db, runner.host))))
      await store.write((tx) => rewindWaits(tx, runner.host));
    if (sync) await this.sync();
    crashPoint('pass:synced');

    if (lease) await (await import('./stages/hosts.ts')).reapHosts(ports, lease);
    const hasRunEnded = await reapRuns(ports);
    const settling = await reapCalls(ports, sweep);
    await tendProjects(ports, sync);
    // Read before the review: a call that ends after it must earn another pass.
    const isCalling = ports.tools.isBusy || ports.projects?.isBusy === true || settling.length > 0;
    crashPoint('pass:reaped');
    const takesMore = (await afterReaping?.(hasRunEnded)) ?? true;

    const fires = schedules && !scope;
    if (fires) await fireRoutines(store);
    await enforce(store, ...(fires ? [decideTimers] : []), decideBudgets, decideReleases);
    crashPoint('pass:scheduled');

    this.#reviewed = await reviewIssues(store, sweep ? null : this.#reviewed);
    crashPoint('pass:reviewed');
    await revisitCalls(ports, settling);

    const mayStart = lease?.isHeld ?? true;
    const starts =
      mayStart && takesMore
        ? await enforce(store, decideProbes, (db) => decideStarts(db, runner, scope))
        : [];
    const allStarted = !mayStart || (await launchQueuedRuns(ports));

    const watching = (await store.read(liveRuns)).filter((run) => run.owner === runner.owner);
    // With nothing to watch, this pass may be the last.
    if (watching.length === 0) await releaseLeftovers(ports, true);
    return {
      watching,
      isCalling,
      again: !allStarted || starts.some((action) => action.type !== 'queue_run'),
    };
  }
}
