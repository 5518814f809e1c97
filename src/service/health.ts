/** Far beyond any pass that works, since a probe that fails has the process restarted. */
const STUCK_MS = 10 * 60 * 1000;

/** How a reconciler's loop is doing, for probes and metrics. */
export class LoopHealth {
  /** When a pass last ended without an error. */
  lastPassAt: number | null = null;
  #isFailing = false;
  #beatAt = performance.now();

  passed(): void {
    this.lastPassAt = Date.now();
    this.#beat(false);
  }

  failed(): void {
    this.#beat(true);
  }

  /** Passes end, well or badly. One that fails is retried, and a restart would not mend it. */
  get isAlive(): boolean {
    return performance.now() - this.#beatAt < STUCK_MS;
  }

  /** The latest pass worked. */
  get isWorking(): boolean {
    return this.isAlive && this.lastPassAt !== null && !this.#isFailing;
  }

  #beat(isFailing: boolean): void {
    this.#isFailing = isFailing;
    this.#beatAt = performance.now();
  }
}
