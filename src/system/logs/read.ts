import { setTimeout as sleep, setImmediate as yieldTurn } from 'node:timers/promises';
import type { LogStream } from './files.ts';
import type { Redactor } from './redaction.ts';
import { chunksOf, closeSnapshot, openSnapshot, served } from './snapshot.ts';

export const MAX_LINE_BYTES = 4 * 1024 * 1024;
const EXCERPT_BYTES = 4096;
const FOLLOW_INTERVAL_MS = 100;

/** The redacted log so far: its head, a notice if output was dropped, and its tail. Empty if there is none. */
export async function* readLog(folder: string, stream: LogStream): AsyncIterable<Buffer> {
  const snapshot = openSnapshot(folder, stream);
  try {
    for (const chunk of served(snapshot)) {
      yield chunk;
      await yieldTurn();
    }
  } finally {
    closeSnapshot(snapshot);
  }
}

/** The lines of `readLog`, without line ends. Those at the cap, or over 4 MiB long, arrive cut off. */
export function logLines(folder: string, stream: LogStream): AsyncIterable<string> {
  return linesOf(readLog(folder, stream));
}

export async function* linesOf(chunks: AsyncIterable<Buffer>): AsyncIterable<string> {
  let pieces: Buffer[] = [];
  let room = MAX_LINE_BYTES;
  const line = () => Buffer.concat(pieces).toString().replace(/\r$/, '');
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length; ) {
      const newline = chunk.indexOf(0x0a, start);
      const piece = chunk.subarray(start, Math.min(newline === -1 ? chunk.length : newline, start + room));
      if (piece.length > 0) pieces.push(piece);
      room -= piece.length;
      if (newline === -1) break;
      yield line();
      pieces = [];
      room = MAX_LINE_BYTES;
      start = newline + 1;
    }
  }
  if (pieces.length > 0) yield line();
}

/** The bytes of `readLog` as they are printed, until `isOver`. What lies past the cap arrives at the end. */
export async function* followLog(
  folder: string,
  stream: LogStream,
  isOver: () => Promise<boolean>,
): AsyncIterable<Buffer> {
  let redactor: Redactor | null = null;
  let bytesRead = 0;
  let bytesServed = 0;
  for (;;) {
    const over = await isOver();
    const snapshot = openSnapshot(folder, stream);
    try {
      if (!snapshot.redactor) return yield* served(snapshot, bytesServed);
      // Until there is output, the run's secrets may not have been remembered yet.
      if (bytesRead === 0) redactor = snapshot.redactor;
      if (over) return yield* served({ ...snapshot, redactor }, bytesRead);
      for (const chunk of chunksOf(snapshot.head, bytesRead, redactor)) {
        bytesServed += chunk.length;
        yield chunk;
      }
      bytesRead = snapshot.head?.size ?? bytesRead;
    } finally {
      closeSnapshot(snapshot);
    }
    await sleep(FOLLOW_INTERVAL_MS);
  }
}

/** The end of the redacted log, as text that any store accepts: at most `maxBytes` of UTF-8, with no NUL. */
export function excerpt(folder: string, stream: LogStream, maxBytes = EXCERPT_BYTES): string {
  const snapshot = openSnapshot(folder, stream);
  try {
    const { head, tail, redactor } = snapshot;
    const wanted = maxBytes + 2 * (redactor?.reach ?? 0);
    const source =
      tail && tail.size > wanted ? { head: tail, capped: false, tail: null, redactor } : snapshot;
    const from = Math.max(0, ((source === snapshot ? head : tail)?.size ?? 0) - wanted);
    if (from > 0) redactor?.gap();
    const text = lastCharacters(Buffer.concat([...served(source, from)]), maxBytes).replaceAll(
      '\0',
      '\uFFFD',
    );
    // A replacement character is longer than the byte that it stands for.
    return lastCharacters(Buffer.from(text), maxBytes);
  } finally {
    closeSnapshot(snapshot);
  }
}

function lastCharacters(bytes: Buffer, maxBytes: number): string {
  let start = Math.max(0, bytes.length - maxBytes);
  const isContinuation = (byte = 0) => (byte & 0xc0) === 0x80;
  for (let skipped = 0; skipped < 3 && isContinuation(bytes[start]); skipped++) start++;
  return bytes.toString('utf8', start);
}
