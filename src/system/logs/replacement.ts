import { randomUUID } from 'node:crypto';
import { closeSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

/** A file for its owner's eyes that appears whole or not at all, even across a power cut. */
export class Replacement {
  readonly #file: string;
  readonly #draft: string;
  readonly #fd: number;

  constructor(file: string) {
    this.#file = file;
    this.#draft = `${file}.${randomUUID()}`;
    this.#fd = openSync(this.#draft, 'wx', 0o600);
  }

  write(data: Buffer | string): void {
    writeFileSync(this.#fd, data);
  }

  commit(): void {
    fsyncSync(this.#fd);
    renameSync(this.#draft, this.#file);
    const folder = openSync(dirname(this.#file), 'r');
    try {
      fsyncSync(folder);
    } finally {
      closeSync(folder);
    }
  }

  /** Discards whatever was not committed. */
  close(): void {
    closeSync(this.#fd);
    rmSync(this.#draft, { force: true });
  }
}
