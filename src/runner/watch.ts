import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Vitals } from '../../reconciler/ports.ts';
import { isModelAdapter } from '../../specs/adapter-types.ts';
import type { Run } from '../../state/tables/runs.ts';
import { type Moment, thisMoment } from '../system/awake-clock.ts';
import { outboxFile, type Places, runFolder } from '../system/places.ts';
import { EVIDENCE } from '../system/process/evidence.ts';
import type { LiveOutput } from './live-output.ts';

/** Vitals are asked for five times as often. */
const LOOK_EVERY_MS = 1000;

/** Keeps one live run's running time, looks out for its end and its reports, and reads its output now and then. */
export class Watch {
  readonly #folder: string;
  readonly #exitFile: string;
  readonly #outbox: string;
  readonly #beganMs: number;
  readonly #watchedFromMs: number;
  #output: LiveOutput | undefined;
  #last: Vitals;

  /** A run that began by another clock is timed from now. Its supervisor still keeps the true deadline. */
  constructor(places: Places, runId: string, began: Moment | undefined) {
    const now = thisMoment();
    this.#folder = runFolder(places, runId);
    this.#exitFile = join(this.#folder, EVIDENCE.exit);
    this.#outbox = outboxFile(places, runId);
    this.#beganMs = began?.clock === now.clock ? began.awakeMs : now.awakeMs;
    this.#watchedFromMs = now.awakeMs - this.#beganMs;
    this.#last = { ranMs: this.#watchedFromMs, silentMs: 0, closedMs: null, used: null };
  }

  hasNews(run: Run): boolean {
    return existsSync(this.#exitFile) || this.hasReports(run);
  }

  hasReports({ outboxOffset }: Run): boolean {
    return (statSync(this.#outbox, { throwIfNoEntry: false })?.size ?? 0) > outboxOffset;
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
