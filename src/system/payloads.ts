import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf, ReeveError } from '../../specs/errors.ts';
import type { Payload, StoredPayload } from '../../state/tables/calls.ts';
import type { Places } from './places.ts';

/** More of a response than this is dropped, and its receipt says so. */
export const MAX_RESPONSE_BYTES = 16 * 1024 * 1024;

const MAX_INLINE_BYTES = 32 * 1024;
const PREVIEW_BYTES = 2048;

type Home = Pick<Places, 'stateDir'>;

/** Keeps small text in the row, and anything else in a file that is on disk before the row names it. */
export function storePayload(home: Home, content: Buffer | string, truncated = false): Payload {
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  // A cut may fall inside a character.
  const isText =
    !bytes.includes(0) &&
    [0, 1, 2, 3].some((cut) => (cut === 0 || truncated) && isUtf8(bytes.subarray(0, bytes.length - cut)));
  if (isText && !truncated && bytes.length <= MAX_INLINE_BYTES) return { text: bytes.toString() };

  const payload = {
    sha256: createHash('sha256').update(bytes).digest('hex'),
    size: bytes.length,
    preview: isText ? bytes.toString('utf8', 0, PREVIEW_BYTES) : null,
    truncated,
  };
  const file = payloadFile(home, payload);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(`${file}.${process.pid}`, bytes, { flush: true });
  renameSync(`${file}.${process.pid}`, file);
  return payload;
}

export function payloadFile({ stateDir }: Home, { sha256 }: StoredPayload): string {
  return join(stateDir, 'payloads', sha256);
}

export function readPayload(home: Home, payload: Payload): Buffer {
  if ('text' in payload) return Buffer.from(payload.text);
  try {
    return readFileSync(payloadFile(home, payload));
  } catch (error) {
    throw new ReeveError(
      'refused',
      `a stored payload cannot be read (${messageOf(error)}). Restore it from a backup.`,
    );
  }
}
