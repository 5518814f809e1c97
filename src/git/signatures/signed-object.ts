/** Splits git's objects as gitformat-signature(5) describes. Text here is latin1, so that every byte survives. */

export interface Signed {
  signature: string;
  /** What was signed: the object without its signature. */
  payload: Buffer;
}

const SIGNATURE_HEADER = /\ngpgsig(-sha256)? ([^\n]*(?:\n [^\n]*)*)/g;
const SIGNATURE_START = /(?<=\n)-----BEGIN (PGP SIGNATURE|PGP MESSAGE|SSH SIGNATURE|SIGNED MESSAGE)-----/g;

/** Null if it is unsigned. The length of its id says which of the two signature headers is its own. */
export function splitCommit(id: string, object: Buffer): Signed | null {
  const text = object.toString('latin1');
  const headers = text.split('\n\n', 1)[0] ?? '';
  const own = [...headers.matchAll(SIGNATURE_HEADER)].find(
    ([, sha256]) => Boolean(sha256) === id.length > 40,
  );
  if (!own?.[2]) return null;
  return {
    signature: `${own[2].replaceAll('\n ', '\n')}\n`,
    payload: Buffer.from(headers.replace(SIGNATURE_HEADER, '') + text.slice(headers.length), 'latin1'),
  };
}

/** Null if it is unsigned. */
export function splitTag(object: Buffer): Signed | null {
  const text = object.toString('latin1');
  const start = [...text.matchAll(SIGNATURE_START)].at(-1)?.index;
  return start === undefined ? null : { signature: text.slice(start), payload: object.subarray(0, start) };
}

/** What the signer of a tag put their name to. */
export function claimOf({ payload }: Signed): { object: string; name: string } {
  const [, object = '', name = ''] = /^object (\w+)\ntype \w+\ntag ([^\n]*)\n/.exec(payload.toString()) ?? [];
  return { object, name };
}
