import { messageOf } from '../../specs/errors.ts';

/** Work that follows passes and runs beside them, so that a slow receiver delays none of them. */
export class Chore {
  readonly #work: () => Promise<void>;
  readonly #warn: (cause: string) => void;
  readonly #intervalMs: number;
  #running: Promise<void> | null = null;
  #isOwed = false;
  #startedAt = Number.NEGATIVE_INFINITY;
  #trouble: string | null = null;

  /** `warn` hears of a failure once, however often it repeats. `intervalMs` is the least time between starts. */
  constructor(work: () => Promise<void>, warn: (cause: string) => void, intervalMs: number) {
    this.#intervalMs = intervalMs;
    this.#work = work;
    this.#warn = warn;
  }

  /** Says that a pass has ended. */
  nudge(): void {
    this.#isOwed = true;
    if (!this.#running && performance.now() - this.#startedAt >= this.#intervalMs) this.#start();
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
