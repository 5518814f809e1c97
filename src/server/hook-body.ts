import type { IncomingMessage } from 'node:http';
import { ReeveError } from '../../specs/errors.ts';
import { MAX_BODY_BYTES } from './protocol.ts';

/** GitHub and GitLab send up to 25 MB of JSON, which a form can make three times as long. */
export const MAX_DELIVERY_BYTES = 80 * 1024 * 1024;

const FORM_START = 'payload=';

/** What sees a delivery as it streams by. */
export interface Watcher {
  /** The bytes as they were sent. */
  body?(chunk: Buffer): unknown;
  /** What they carry: the same, or the `payload` field of a form. */
  payload?(chunk: Buffer): unknown;
}

/** Resolves to the payload's start, so that a stranger can make Reeve hold no more than with any other request. */
export async function readDelivery(request: IncomingMessage, watchers: Watcher[]): Promise<Buffer> {
  if (Number(request.headers['content-length']) > MAX_DELIVERY_BYTES) throw deliveryTooLarge();
  const unwrap = payloadReader();
  const kept: Buffer[] = [];
  let [size, payloadSize] = [0, 0];
  const take = (payload: Buffer) => {
    for (const watcher of watchers) watcher.payload?.(payload);
    if (payloadSize <= MAX_BODY_BYTES) kept.push(payload);
    payloadSize += payload.length;
  };
  for await (const chunk of request) {
    size += chunk.length;
    // The rest is dropped, so that the sender gets the answer and not a broken pipe.
    if (size > MAX_DELIVERY_BYTES) continue;
    for (const watcher of watchers) watcher.body?.(chunk);
    take(unwrap(chunk));
  }
  if (size > MAX_DELIVERY_BYTES) throw deliveryTooLarge();
  take(unwrap(null));
  return Buffer.concat(kept);
}

function deliveryTooLarge(): ReeveError {
  const limit = `${MAX_DELIVERY_BYTES / 2 ** 20} MiB`;
  return new ReeveError('usage', `the delivery is over ${limit}. Send less: no agent is shown its body.`);
}

/** Takes each chunk, and then null. A form is known by its start, since curl calls any body a form. */
function payloadReader(): (chunk: Buffer | null) => Buffer {
  let isForm: boolean | undefined;
  let held = Buffer.alloc(0);
  return (chunk) => {
    if (isForm === false) return chunk ?? Buffer.alloc(0);
    held = Buffer.concat(chunk ? [held, chunk] : [held]);
    if (isForm === undefined) {
      if (chunk && held.length < FORM_START.length) return Buffer.alloc(0);
      isForm = held.toString('latin1', 0, FORM_START.length) === FORM_START;
      if (!isForm) return held;
      held = held.subarray(FORM_START.length);
    }
    // An escape may be cut in two.
    const cut = chunk ? held.indexOf('%', -2) : -1;
    const whole = cut < 0 ? held : held.subarray(0, cut);
    held = held.subarray(whole.length);
    return formDecoded(whole);
  };
}

function formDecoded(bytes: Buffer): Buffer {
  const text = bytes
    .toString('latin1')
    .replaceAll('+', ' ')
    .replace(/%[\da-f]{2}/gi, (code) => String.fromCharCode(Number.parseInt(code.slice(1), 16)));
  return Buffer.from(text, 'latin1');
}
