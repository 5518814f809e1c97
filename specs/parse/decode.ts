import type { TextProblem } from './problem.ts';

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

const UTF_8 = new TextDecoder('utf-8', { fatal: true });

/** The text of a file, with "\n" line ends and no byte-order mark. With a `problem`, it is a best effort. */
export function decode(bytes: Uint8Array): { text: string; problem?: TextProblem } {
  const encoding = detectEncoding(bytes);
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

/** A spec starts with an ASCII character, so UTF-16 shows itself even without a mark. */
function detectEncoding([first, second]: Uint8Array): Encoding {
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
