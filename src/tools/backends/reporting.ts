import { isMapping } from '../../../specs/mapping.ts';
import { oneLine } from '../../../specs/printable.ts';
import type { Payload } from '../../../state/tables/calls.ts';
import { MAX_RESPONSE_BYTES, storePayload } from '../../system/payloads.ts';
import type { Places } from '../../system/places.ts';

/** Reading goes this far, so that a secret which lies across the limit is whole when it is redacted. */
export const MAX_READ_BYTES = MAX_RESPONSE_BYTES + 256 * 1024;

/** Shorter values would match all over ordinary text. */
const MIN_SECRET_LENGTH = 4;
const MAX_DETAIL_LENGTH = 160;
const MAX_ID_LENGTH = 256;
const MAX_SEARCHED_BYTES = 1024 * 1024;

/** Turns what a provider said into the parts of an outcome, with the Tool's secrets taken out. */
export class Reporter {
  readonly #places: Places;
  /** One character a byte, the longest first, so that binary data is searched without being changed. */
  readonly #forms: string[];

  constructor(places: Places, secrets: readonly string[] = []) {
    this.#places = places;
    this.#forms = [...new Set(secrets.flatMap(echoedForms))]
      .filter((form) => form.length >= MIN_SECRET_LENGTH)
      .map((form) => Buffer.from(form).toString('latin1'))
      .sort((a, b) => b.length - a.length);
  }

  /** Undefined if the disk refuses it, which must not cost the knowledge of whether the effect happened. */
  response(bytes: Buffer, isCut = false): Payload | undefined {
    const redacted = this.#redact(bytes);
    const truncated = isCut || redacted.length > MAX_RESPONSE_BYTES;
    try {
      return storePayload(this.#places, redacted.subarray(0, MAX_RESPONSE_BYTES), truncated);
    } catch {
      return undefined;
    }
  }

  /** Repeated errors are counted by equality, so words of `detail` that may be times or ids are left out. */
  error(summary: string, detail = ''): string {
    const words = this.#redactText(detail)
      .slice(0, 10 * MAX_DETAIL_LENGTH)
      .split(/\s+/);
    const line = oneLine(words.map(steady).join(' '), MAX_DETAIL_LENGTH);
    return this.#redactText(line ? `${summary}: ${line}` : summary);
  }

  correlationId(id: unknown): string | undefined {
    if (typeof id !== 'string' && !Number.isSafeInteger(id)) return undefined;
    return oneLine(this.#redactText(String(id)), MAX_ID_LENGTH) || undefined;
  }

  #redactText(text: string): string {
    return this.#redact(Buffer.from(text)).toString();
  }

  #redact(bytes: Buffer): Buffer {
    const found = this.#forms.filter((form) => bytes.includes(form, 0, 'latin1'));
    if (found.length === 0) return bytes;
    const masked = found.reduce(
      (text, form) => text.replaceAll(form, '[redacted]'),
      bytes.toString('latin1'),
    );
    return Buffer.from(masked, 'latin1');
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

/** Gathers a stream up to `MAX_READ_BYTES`, and reads no further. */
export async function readCapped(stream: AsyncIterable<Buffer>): Promise<{ bytes: Buffer; isCut: boolean }> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    chunks.push(chunk);
    size += chunk.length;
    if (size >= MAX_READ_BYTES) break;
  }
  return { bytes: Buffer.concat(chunks), isCut: size >= MAX_READ_BYTES };
}

/** A secret, its lines and the token of "Bearer token": plain, in a URL, in JSON, and in JSON within JSON. */
function echoedForms(secret: string): string[] {
  const escaped = (text: string) => JSON.stringify(text).slice(1, -1);
  const lines = secret.split(/[\r\n]+/).map((line) => line.trim());
  return [secret, ...lines, secret.replace(/^(?:bearer|basic|token) +/i, '')].flatMap((text) => [
    text,
    encodeURIComponent(text),
    escaped(text),
    escaped(escaped(text)),
  ]);
}
