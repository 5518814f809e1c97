import { messageOf } from '../../specs/errors.ts';

/** A daemon passes at least once a second, so it does each chore about that often and no more than twice. */
const MIN_INTERVAL_MS = 500;

/** Work that follows passes and runs beside them, so that a slow receiver delays none of them. */
export class Chore {
  readonly #work: () => Promise<void>;
  readonly #warn: (cause: string) => void;
  #running: Promise<void> | null = null;
  #isOwed = false;
  #startedAt = Number.NEGATIVE_INFINITY;
  #trouble: string | null = null;

  /** `warn` hears of a failure once, however often it repeats. */
  constructor(work: () => Promise<void>, warn: (cause: string) => void) {
    this.#work = work;
    this.#warn = warn;
  }

  /** Says that a pass has ended. */
  nudge(): void {
    this.#isOwed = true;
    if (!this.#running && performance.now() - this.#startedAt >= MIN_INTERVAL_MS) this.#start();
  }

  /** Resolves once the work has been done after the last pass. */
  async flush(): Promise<void> {
    await this.#running;
    if (this.#isOwed) this.#start();
    await this.#running;
  }

  #start(): void {
    this.#isOwed = false;
    this.#startedAt = performance.now();
    this.#running = this.#work()
      .then(() => null, messageOf)
      .then((trouble) => {
        if (trouble !== null && trouble !== this.#trouble) this.#warn(trouble);
        this.#trouble = trouble;
        this.#running = null;
      });
  }
}
