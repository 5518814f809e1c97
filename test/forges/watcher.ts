import { setTimeout as sleep } from 'node:timers/promises';
import type { ForgeSettings, Observation } from '../../src/forges/forge.ts';
import { openForge } from '../../src/forges/index.ts';
import { readStamp } from '../../src/forges/stamp.ts';

/** Surveys as a reconciler under cron does: nothing lasts from one to the next but stamps and JSON. */
export class Watcher {
  readonly stamps: Map<number, string | null>;
  memory = 'null';
  settings: ForgeSettings;

  constructor(settings: ForgeSettings, numbers: number[]) {
    this.settings = settings;
    this.stamps = new Map(numbers.map((number) => [number, null]));
  }

  async survey(): Promise<Observation[]> {
    const watched = [...this.stamps].map(([number, stamp]) => ({ number, stamp }));
    const { observations, memory } = await openForge(this.settings).survey(watched, JSON.parse(this.memory));
    this.memory = JSON.stringify(memory);
    for (const { pullRequest, stamp } of observations) this.stamps.set(pullRequest.number, stamp);
    return observations;
  }

  /** Until each has been observed long enough after its last change, and a survey finds nothing new. */
  async settle() {
    while ((await this.survey()).length > 0)
      if ([...this.stamps.values()].some((stamp) => readStamp(stamp)?.isFresh)) await sleep(500);
  }

  /** What the next survey hears. */
  async texts() {
    return (await this.survey()).flatMap(({ feedback }) => feedback.map(({ text }) => text));
  }
}
