import { closeSync, readSync, statSync } from 'node:fs';
import { openSeen, SEES_ALL, type Sight } from '../sight.ts';
import { MAX_LINE_BYTES } from './read.ts';

const CHUNK_BYTES = 256 * 1024;
const NEWLINE = 0x0a;

export function sizeOf(file: string): number {
  return statSync(file, { throwIfNoEntry: false })?.size ?? 0;
}

/** Follows a file that another process appends to, and reads each byte once. */
export class GrowingFile {
  readonly #file: string;
  readonly #sight: Sight;
  #position: number;
  #unfinished = Buffer.alloc(0);

  constructor(file: string, from = 0, sight = SEES_ALL) {
    this.#sight = sight;
    this.#file = file;
    this.#position = from;
  }

  /** The lines that were finished since the last call. A very long one arrives cut off. */
  *newLines(): Generator<string> {
    const size = sizeOf(this.#file);
    if (size <= this.#position) return;
    const { fd } = openSeen(this.#file, this.#sight);
    try {
      while (this.#position < size) {
        const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, size - this.#position));
        const chunk = buffer.subarray(0, readSync(fd, buffer, 0, buffer.length, this.#position));
        if (chunk.length === 0) return;
        this.#position += chunk.length;
        yield* this.#linesEndedBy(chunk);
      }
    } finally {
      closeSync(fd);
    }
  }

  #linesEndedBy(chunk: Buffer): string[] {
    const end = chunk.lastIndexOf(NEWLINE);
    if (end === -1 && this.#unfinished.length >= MAX_LINE_BYTES) return [];
    const bytes = Buffer.concat([this.#unfinished, chunk]);
    const rest = bytes.length - chunk.length + end + 1;
    this.#unfinished = end === -1 ? bytes : bytes.subarray(rest);
    return end === -1 ? [] : bytes.toString('utf8', 0, rest - 1).split('\n');
  }
}
