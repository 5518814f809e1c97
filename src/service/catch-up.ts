import type { Reconciler } from '../../reconciler/reconciler.ts';

/** Commits that add issues could feed one `--once` for ever. After this many it starts no more runs. */
const MAX_REVISIONS_WITH_WORK = 10;
/** A slow source may hold up the passes for this long, and beyond that for this share of their time. */
const ALLOWANCE_MS = 2000;
const SHARE = 0.2;

/** Syncs for a `--once` after its first pass: at intervals, and before a run's slot is given to the next. */
export class CatchUp {
  readonly #reconciler: Reconciler;
  readonly #intervalMs: number;
  readonly #firstAppliedAt: number;
  readonly #beganAt = performance.now();
  #syncedAt = this.#beganAt;
  #spentMs = 0;
  #hasHadEnough = false;

  constructor(reconciler: Reconciler, intervalMs: number) {
    this.#reconciler = reconciler;
    this.#intervalMs = intervalMs;
    this.#firstAppliedAt = reconciler.synced?.appliedAt ?? 0;
  }

  /** The rest of the work is for the next reconciler. */
  get hasHadEnough(): boolean {
    return this.#hasHadEnough;
  }

  async syncIfDue(hasRunEnded: boolean): Promise<void> {
    const before = this.#reconciler.synced;
    const now = performance.now();
    const isDue =
      now - this.#syncedAt >= this.#intervalMs || (hasRunEnded && before?.problem?.kind !== 'unreadable');
    if (!isDue || this.#spentMs > ALLOWANCE_MS + (now - this.#beganAt) * SHARE) return;

    const { applied } = await this.#reconciler.sync();
    this.#syncedAt = performance.now();
    this.#spentMs += this.#syncedAt - now;
    if (applied === before?.applied) return;
    const revisions = await this.#reconciler.revisionsWithWorkSince(this.#firstAppliedAt);
    this.#hasHadEnough = revisions > MAX_REVISIONS_WITH_WORK;
  }
}
