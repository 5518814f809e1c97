import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Vitals } from '../../reconciler/ports.ts';
import type { Run } from '../../state/tables/runs.ts';
import type { Reader, SoFar } from '../adapters/adapter.ts';
import { adapterFor } from '../adapters/index.ts';
import { readLine } from '../adapters/transcript.ts';
import { headFile, pendingTailFile, STREAMS } from '../system/logs/files.ts';
import { GrowingFile, sizeOf } from '../system/logs/growing-file.ts';
import { readSessionNote } from './session-note.ts';

/** What a live run has printed. Each look reads only what is new. Times are the run's running time. */
export class LiveOutput {
  readonly #folder: string;
  readonly #reader: Reader;
  readonly #stdout: GrowingFile;
  #bytes = 0;
  #heardAtMs: number;
  #closedAtMs: number | null = null;
  #metered = '{}';

  constructor({ config: { adapter } }: Run, folder: string, watchedFromMs: number) {
    this.#folder = folder;
    this.#reader = adapterFor(adapter).reader(adapter, readSessionNote(folder)?.resumed ?? null);
    this.#stdout = new GrowingFile(join(folder, headFile('stdout')));
    this.#heardAtMs = watchedFromMs;
  }

  look(ranMs: number): Vitals {
    const bytes = STREAMS.reduce((sum, stream) => sum + sizeOf(join(this.#folder, headFile(stream))), 0);
    // What is printed past the cap shows only at the end, so until then the run gets the benefit of the doubt.
    const isCapped = STREAMS.some((stream) => existsSync(join(this.#folder, pendingTailFile(stream))));
    if (bytes !== this.#bytes || isCapped) this.#heardAtMs = ranMs;
    this.#bytes = bytes;

    const { hasClosed, usage = {}, model = null } = this.#read();
    this.#closedAtMs = hasClosed ? (this.#closedAtMs ?? ranMs) : null;
    const figures = JSON.stringify(usage, (_, figure) => figure || undefined);
    const isNews = figures !== this.#metered;
    this.#metered = figures;
    return {
      ranMs,
      silentMs: ranMs - this.#heardAtMs,
      closedMs: this.#closedAtMs === null ? null : ranMs - this.#closedAtMs,
      used: isNews ? { usage, model } : null,
    };
  }

  #read(): SoFar {
    const reader = this.#reader;
    if (!reader.soFar) return { hasClosed: false };
    for (const line of this.#stdout.newLines()) readLine(reader, line);
    return reader.soFar(this.#folder);
  }
}
