import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../../specs/errors.ts';
import type { Site } from './gc.ts';

const INTERVAL_MS = 24 * 60 * 60 * 1000;

/**
 * Collects garbage once a day, beside a reconciler's passes. The time of the last collection is that of
 * a file, so that every other pass pays one `stat` and each host of a shared store keeps its own time.
 */
export class DailyGc {
  readonly #site: Site;
  readonly #signal: AbortSignal;
  readonly #warn: (message: string) => void;
  #dueAt = 0;
  #work: Promise<void> = Promise.resolve();

  constructor(site: Site, signal: AbortSignal, warn: (message: string) => void) {
    this.#site = site;
    this.#signal = signal;
    this.#warn = warn;
  }

  startIfDue(): void {
    const leftMs = this.#dueAt - Date.now();
    // More than that is left only if the clock was ahead.
    if (leftMs > 0 && leftMs <= 2 * INTERVAL_MS) return;
    this.#dueAt = Date.now() + INTERVAL_MS;
    this.#work = this.#collectIfDue().catch((error) => {
      if (!this.#signal.aborted) this.#warn(`gc failed, and is tried again in a day: ${messageOf(error)}`);
    });
  }

  finished(): Promise<void> {
    return this.#work;
  }

  async #collectIfDue(): Promise<void> {
    const stamp = join(this.#site.places.stateDir, 'last-gc');
    const lastAt = statSync(stamp, { throwIfNoEntry: false })?.mtimeMs;
    if (lastAt !== undefined && Math.abs(Date.now() - lastAt) < INTERVAL_MS) {
      this.#dueAt = lastAt + INTERVAL_MS;
      return;
    }
    // Written first, so that a collection which fails or crashes is not repeated every minute.
    writeFileSync(stamp, '');
    if (lastAt === undefined) return;
    const { collectGarbage } = await import('./gc.ts');
    const { failures } = await collectGarbage(this.#site, { signal: this.#signal });
    if (failures[0]) throw new Error(failures[0]);
  }
}
