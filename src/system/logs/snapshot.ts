import { closeSync, existsSync, fstatSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../../specs/errors.ts';
import { headFile, type LogStream, pendingTailFile, sealedFile, TAIL_BYTES, tailFile } from './files.ts';
import { Redactor } from './redaction.ts';

const CHUNK_BYTES = 64 * 1024;

/** The line that stands in a served log for what was left out. */
export const CAP_NOTICE = '[reeve: this log was capped; output is missing here]';

/** An open file, and its size when it was opened. */
export interface Part {
  fd: number;
  size: number;
}

/** One stream's files at one moment. They stay readable even if the log is sealed or deleted meanwhile. */
export interface Snapshot {
  head: Part | null;
  /** Output is missing after the head. */
  capped: boolean;
  tail: Part | null;
  /** Null if the log is sealed: the head is then the whole log, already redacted. */
  redactor: Redactor | null;
}

export function openSnapshot(folder: string, stream: LogStream): Snapshot {
  const raw: Snapshot = { head: null, capped: false, tail: null, redactor: null };
  try {
    // The order matters. A tail appears after its head is full and as its pending file goes. Fingerprints
    // are written before any log, and nothing is deleted before the sealed file exists.
    const pending = existsSync(join(folder, pendingTailFile(stream)));
    raw.tail = openPart(join(folder, tailFile(stream)));
    raw.head = openPart(join(folder, headFile(stream)));
    raw.capped = raw.tail ? raw.tail.size > TAIL_BYTES : pending;
    raw.redactor = new Redactor(folder);
    const sealed = openPart(join(folder, sealedFile(stream)));
    if (!sealed) return raw;
    closeSnapshot(raw);
    return { head: sealed, capped: false, tail: null, redactor: null };
  } catch (error) {
    closeSnapshot(raw);
    throw error;
  }
}

export function closeSnapshot({ head, tail }: Snapshot): void {
  if (head) closeSync(head.fd);
  if (tail) closeSync(tail.fd);
}

/** The log as it is served, from byte `from` of its head. */
export function* served({ head, capped, tail, redactor }: Snapshot, from = 0): Generator<Buffer> {
  yield* chunksOf(head, from, redactor);
  if (capped) {
    redactor?.gap();
    yield Buffer.from(`\n${CAP_NOTICE}\n`);
  }
  yield* chunksOf(tail, capped ? 1 : 0, redactor);
  const last = redactor?.end();
  if (last?.length) yield last;
}

export function* chunksOf(part: Part | null, from: number, redactor: Redactor | null): Generator<Buffer> {
  if (!part) return;
  for (let position = from; position < part.size; ) {
    const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, part.size - position));
    const read = buffer.subarray(0, readSync(part.fd, buffer, 0, buffer.length, position));
    if (read.length === 0) return;
    position += read.length;
    const chunk = redactor ? redactor.push(read) : read;
    if (chunk.length > 0) yield chunk;
  }
}

function openPart(file: string): Part | null {
  // Most of these files do not exist, and asking is much cheaper than an exception.
  if (!existsSync(file)) return null;
  try {
    const fd = openSync(file, 'r');
    return { fd, size: fstatSync(fd).size };
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return null;
    throw error;
  }
}
