import type { Vitals } from '../../reconciler/ports.ts';
import { isModelAdapter } from '../../specs/adapter-types.ts';
import type { Run } from '../../state/tables/runs.ts';
import { type Moment, thisMoment } from '../system/awake-clock.ts';
import type { LiveOutput } from './live-output.ts';

/** Passes come ten times as often. */
const LOOK_EVERY_MS = 1000;

/** Keeps one live run's running time, and looks at its output now and then. */
export class Watch {
  readonly #folder: string;
  readonly #beganMs: number;
  readonly #watchedFromMs: number;
  #output: LiveOutput | undefined;
  #last: Vitals;

  /** A run that began by another clock is timed from now. Its supervisor still keeps the true deadline. */
  constructor(folder: string, began: Moment | undefined) {
    const now = thisMoment();
    this.#folder = folder;
    this.#beganMs = began?.clock === now.clock ? began.awakeMs : now.awakeMs;
    this.#watchedFromMs = now.awakeMs - this.#beganMs;
    this.#last = { ranMs: this.#watchedFromMs, silentMs: 0, closedMs: null, used: null };
  }

  async vitals(run: Run): Promise<Vitals> {
    const { adapter } = run.config;
    const ranMs = thisMoment().awakeMs - this.#beganMs;
    const isDue = ranMs - this.#last.ranMs >= LOOK_EVERY_MS;
    if (!isDue || !(isModelAdapter(adapter) || adapter.silenceSec))
      return { ...this.#last, ranMs, used: null };
    const { LiveOutput } = await import('./lifecycle.ts');
    this.#output ??= new LiveOutput(run, this.#folder, this.#watchedFromMs);
    this.#last = this.#output.look(ranMs);
    return this.#last;
  }
}
