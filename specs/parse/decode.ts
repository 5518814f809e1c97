import type { TextProblem } from './problem.ts';

export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

const LINE_ENDS = {
  'utf-8': Uint8Array.of(10),
  'utf-16le': Uint8Array.of(10, 0),
  'utf-16be': Uint8Array.of(0, 10),
};

const UTF_8 = new TextDecoder('utf-8', { fatal: true });

/** The text of a file, with "\n" line ends and no byte-order mark. With a `problem`, it is a best effort. */
export function decode(
  bytes: Uint8Array,
  encoding = detectEncoding(bytes),
): { text: string; problem?: TextProblem } {
  let text: string;
  let offset: number;
  try {
    text = normalise(
      (encoding === 'utf-8' ? UTF_8 : new TextDecoder(encoding, { fatal: true })).decode(bytes),
    );
    offset = text.indexOf('\0');
    if (offset < 0) return { text };
  } catch {
    const lossy = new TextDecoder(encoding, { ignoreBOM: true }).decode(bytes);
    text = normalise(lossy);
    offset = normalise(lossy.slice(0, firstReplacement(lossy, bytes, encoding))).length;
  }
  const message = `the file is not valid ${encoding === 'utf-8' ? 'UTF-8' : 'UTF-16'} text`;
  return { text, problem: { code: 'invalid-encoding', message, hint: 'save it as UTF-8', offset } };
}

/** As `decode`, where a best effort will not do. `refusal` is given the fault and its remedy, never the text. */
export function decodeText(bytes: Uint8Array, refusal: (fault: string) => Error): string {
  const { text, problem } = decode(bytes);
  if (!problem) return text;
  const line = text.slice(0, problem.offset).split('\n').length;
  throw refusal(`is not text in UTF-8 or UTF-16 (line ${line}); ${problem.hint}`);
}

/** The index just past the first line end at or after `from`, or -1. It is for a file that is still growing. */
export function afterLineEnd(bytes: Buffer, from: number, encoding: Encoding): number {
  const lineEnd = LINE_ENDS[encoding];
  let at = bytes.indexOf(lineEnd, from);
  // In UTF-16 the halves of two characters can look like one.
  while (at >= 0 && (at - from) % lineEnd.length !== 0) at = bytes.indexOf(lineEnd, at + 1);
  return at < 0 ? -1 : at + lineEnd.length;
}

/** Nearly every file starts with an ASCII character, so UTF-16 shows itself even without a mark. */
export function detectEncoding([first, second]: Uint8Array): Encoding {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return 'utf-8';
}

/** Files joined with `cat` have a byte-order mark at the start of a later line. */
function normalise(text: string): string {
  return text
    .replace(/\r+\n?/g, (ends) => (ends.endsWith('\n') ? '\n' : '\n'.repeat(ends.length)))
    .replace(/^\ufeff+/gm, '');
}

/** The first U+FFFD that the decoder put in, as opposed to one that the file really holds. */
function firstReplacement(lossy: string, bytes: Uint8Array, encoding: Encoding): number {
  if (encoding !== 'utf-8') return Math.max(0, lossy.indexOf('\ufffd'));
  const encoded = Buffer.from(lossy);
  const differs = encoded.findIndex((byte, index) => byte !== bytes[index]);
  const upToFault = encoded.subarray(0, differs + 1).toString();
  return Math.max(0, upToFault.length - 1);
}
