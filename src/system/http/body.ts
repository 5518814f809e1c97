import type { IncomingMessage } from 'node:http';
import { pipeline, type Transform } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';

const DECODERS = new Map<string, () => Transform>([
  ['gzip', createUnzip],
  ['x-gzip', createUnzip],
  ['deflate', createUnzip],
  ['br', createBrotliDecompress],
]);

export interface Body {
  bytes: Buffer;
  /** There was more than this. */
  isCut: boolean;
}

/** A response's body as it arrives, decoded. It is decoded no faster than it is read. */
export function streamBody(answer: IncomingMessage): AsyncIterable<Buffer> {
  const decoder = decoderFor(answer);
  return decoder ? pipeline(answer, decoder, () => {}) : answer;
}

/**
 * A response's body, decoded, of which about `maxBytes` are read and kept. It throws only if the connection
 * fails: a body that is not encoded as it claims to be still tells what the server did.
 */
export async function readBody(answer: IncomingMessage, maxBytes: number): Promise<Body> {
  const sent = await readCapped(answer, maxBytes);
  const decoder = decoderFor(answer);
  if (!decoder) return sent;
  const chunks: Buffer[] = [];
  try {
    const plain = await readCapped(decoder.end(sent.bytes), maxBytes, chunks);
    return { ...plain, isCut: plain.isCut || sent.isCut };
  } catch {
    return chunks.length > 0 ? { bytes: Buffer.concat(chunks), isCut: true } : sent;
  }
}

/** Gathers a stream up to `maxBytes`, and reads no further. After a failure, `chunks` has what came. */
export async function readCapped(
  stream: AsyncIterable<Buffer>,
  maxBytes: number,
  chunks: Buffer[] = [],
): Promise<Body> {
  let size = 0;
  for await (const chunk of stream) {
    chunks.push(chunk);
    size += chunk.length;
    if (size >= maxBytes) break;
  }
  return { bytes: Buffer.concat(chunks), isCut: size >= maxBytes };
}

function decoderFor({ headers }: IncomingMessage): Transform | undefined {
  return DECODERS.get(headers['content-encoding']?.toLowerCase() ?? '')?.();
}
