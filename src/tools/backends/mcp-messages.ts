import { isMapping } from '../../../specs/mapping.ts';
import { MAX_READ_BYTES } from './reporting.ts';

/** The member of a result that stands for all that was too large: the start of the message, as text. */
export const TRUNCATED = 'reeve/truncated';

const [QUOTE, BACKSLASH, NEWLINE] = [0x22, 0x5c, 0x0a];
const MAX_OUTLINE_BYTES = 64 * 1024;
const MAX_OUTLINED_STRING_BYTES = 256;

/** The messages of a stream, one a line or one in all. None takes much more than `MAX_READ_BYTES`. */
export async function* boundedMessages(stream: AsyncIterable<Buffer>, framing: 'lines' | 'whole') {
  let message = new Message();
  for await (let chunk of stream) {
    while (framing === 'lines' && chunk.includes(NEWLINE)) {
      const end = chunk.indexOf(NEWLINE);
      message.push(chunk.subarray(0, end));
      yield message.text();
      message = new Message();
      chunk = chunk.subarray(end + 1);
    }
    message.push(chunk);
  }
  if (framing === 'whole') yield message.text();
}

/** One JSON-RPC message. Of one that is too large it keeps the start, and enough to tell how its call ended. */
class Message {
  readonly #start: Buffer[] = [];
  #size = 0;
  #outline: Outline | undefined;

  push(chunk: Buffer): void {
    if (this.#outline) {
      this.#outline.push(chunk);
      return;
    }
    this.#start.push(chunk);
    this.#size += chunk.length;
    if (this.#size <= MAX_READ_BYTES) return;
    this.#outline = new Outline();
    for (const kept of this.#start) this.#outline.push(kept);
  }

  text(): string {
    const start = Buffer.concat(this.#start).toString();
    if (!this.#outline) return start;
    // An event stream puts "data:" before the message.
    const [, field = '', json = ''] = /^([^{]*)(.*)$/s.exec(this.#outline.text()) ?? [];
    try {
      const message: unknown = JSON.parse(json);
      if (isMapping(message) && isMapping(message.result))
        message.result[TRUNCATED] = start.slice(field.length);
      return field + JSON.stringify(message);
    } catch {
      return '';
    }
  }
}

/** The outer two levels of a JSON text, with what lies deeper, and every long string, emptied. */
class Outline {
  readonly #bytes: number[] = [];
  #depth = 0;
  /** Where the text of the open string begins in `#bytes`, or -1 outside a string. */
  #stringAt = -1;
  #stringBytes = 0;
  #isEscaped = false;

  push(chunk: Buffer): void {
    for (const byte of chunk) {
      if (this.#stringAt >= 0) this.#inString(byte);
      else this.#outside(byte);
    }
  }

  text(): string {
    return Buffer.from(this.#bytes).toString();
  }

  #inString(byte: number): void {
    if (byte === QUOTE && !this.#isEscaped) {
      if (this.#stringBytes > MAX_OUTLINED_STRING_BYTES) this.#bytes.length = this.#stringAt;
      this.#stringAt = -1;
      this.#keep(byte);
      return;
    }
    this.#isEscaped = byte === BACKSLASH && !this.#isEscaped;
    if (++this.#stringBytes <= MAX_OUTLINED_STRING_BYTES) this.#keep(byte);
  }

  #outside(byte: number): void {
    if (byte === 0x7d || byte === 0x5d) this.#depth--;
    this.#keep(byte);
    if (byte === 0x7b || byte === 0x5b) this.#depth++;
    if (byte !== QUOTE) return;
    this.#stringAt = this.#bytes.length;
    this.#stringBytes = 0;
  }

  #keep(byte: number): void {
    if (this.#depth <= 2 && this.#bytes.length < MAX_OUTLINE_BYTES) this.#bytes.push(byte);
  }
}
