import { createHash } from 'node:crypto';

/** Enough to recognise a secret in text, without holding it. */
export interface Fingerprint {
  length: number;
  /** A cheap hash, tried at every position. */
  rolling: number;
  /** Confirms what the rolling hash suggests. */
  sha256: string;
}

export interface Fingerprints {
  /** Hexadecimal. */
  salt: string;
  prints: Fingerprint[];
}

export interface Match {
  start: number;
  end: number;
}

export function fingerprint(salt: string, secret: Buffer): Fingerprint {
  const base = baseOf(salt);
  const rolling = secret.reduce((hash, byte) => (Math.imul(hash, base) + byte) | 0, 0);
  return { length: secret.length, rolling, sha256: digest(salt, secret) };
}

/** Every place in `data` that holds a secret, overlapping ones included, in order of their starts. */
export function findSecrets({ salt, prints }: Fingerprints, data: Buffer): Match[] {
  const base = baseOf(salt);
  const matches: Match[] = [];
  for (const length of new Set(prints.map((print) => print.length))) {
    const alike = prints.filter((print) => print.length === length);
    for (const start of suspects(data, base, length, alike)) {
      const sha256 = digest(salt, data.subarray(start, start + length));
      if (alike.some((print) => print.sha256 === sha256)) matches.push({ start, end: start + length });
    }
  }
  return matches.sort((a, b) => a.start - b.start);
}

/** Rabin-Karp, modulo 2^32: the starts of the windows that hash like one of `prints`. */
function suspects(data: Buffer, base: number, length: number, prints: Fingerprint[]): number[] {
  const wanted = new Set(prints.map((print) => print.rolling));
  // Spares most positions the slower look-up in the set.
  const wantedTopBits = new Uint8Array(1024);
  for (const hash of wanted) wantedTopBits[hash >>> 22] = 1;
  let leavingWeight = 1;
  for (let power = 0; power < length; power++) leavingWeight = Math.imul(leavingWeight, base);

  const starts: number[] = [];
  let hash = 0;
  for (let last = 0; last < data.length; last++) {
    const leaving = last < length ? 0 : (data[last - length] ?? 0);
    hash = (Math.imul(hash, base) + (data[last] ?? 0) - Math.imul(leaving, leavingWeight)) | 0;
    if (wantedTopBits[hash >>> 22] && wanted.has(hash) && last + 1 >= length) starts.push(last + 1 - length);
  }
  return starts;
}

/** Odd, so that no byte's weight ever becomes zero. */
function baseOf(salt: string): number {
  return Number.parseInt(salt.slice(0, 8), 16) | 1;
}

function digest(salt: string, bytes: Buffer): string {
  return createHash('sha256').update(salt).update(bytes).digest('hex');
}
