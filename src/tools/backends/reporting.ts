import { isMapping } from '../../../specs/mapping.ts';
import { oneLine } from '../../../specs/printable.ts';
import type { Payload } from '../../../state/tables/calls.ts';
import { MAX_RESPONSE_BYTES, storePayload } from '../../system/payloads.ts';
import type { Places } from '../../system/places.ts';
import { SecretMask } from '../../system/secret-mask.ts';

/** Reading goes this far, so that a secret which lies across the limit is whole when it is redacted. */
export const MAX_READ_BYTES = MAX_RESPONSE_BYTES + 256 * 1024;

const MAX_DETAIL_LENGTH = 160;
const MAX_ID_LENGTH = 256;
const MAX_SEARCHED_BYTES = 1024 * 1024;

/** Turns what a provider said into the parts of an outcome, with the Tool's secrets taken out. */
export class Reporter {
  readonly #places: Places;
  readonly #mask: SecretMask;

  constructor(places: Places, secrets: readonly string[] = []) {
    this.#places = places;
    this.#mask = new SecretMask(secrets);
  }

  /** Undefined if the disk refuses it, which must not cost the knowledge of whether the effect happened. */
  response(bytes: Buffer, isCut = false): Payload | undefined {
    const redacted = this.#mask.bytes(bytes);
    const truncated = isCut || redacted.length > MAX_RESPONSE_BYTES;
    try {
      return storePayload(this.#places, redacted.subarray(0, MAX_RESPONSE_BYTES), truncated);
    } catch {
      return undefined;
    }
  }

  /** Repeated errors are counted by equality, so words of `detail` that may be times or ids are left out. */
  error(summary: string, detail = ''): string {
    const words = this.#mask
      .text(detail)
      .slice(0, 10 * MAX_DETAIL_LENGTH)
      .split(/\s+/);
    const line = oneLine(words.map(steady).join(' '), MAX_DETAIL_LENGTH);
    return this.#mask.text(line ? `${summary}: ${line}` : summary);
  }

  correlationId(id: unknown): string | undefined {
    if (typeof id !== 'string' && !Number.isSafeInteger(id)) return undefined;
    return oneLine(this.#mask.text(String(id)), MAX_ID_LENGTH) || undefined;
  }
}

/** A path loses only the parts that may vary, since it often names what is missing. */
function steady(word: string): string {
  const parts = /^\W*\//.test(word) ? word.split('/') : [word];
  return parts.map((part) => (/\d/.test(part) && !/^\W*\d{1,3}\W*$/.test(part) ? '#' : part)).join('/');
}

/** The `correlationId` or `id` of a response that is a JSON object. */
export function idIn(response: Buffer): unknown {
  if (response.length > MAX_SEARCHED_BYTES) return undefined;
  try {
    const value: unknown = JSON.parse(response.toString());
    return isMapping(value) ? (value.correlationId ?? value.id) : undefined;
  } catch {
    return undefined;
  }
}
