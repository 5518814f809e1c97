import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, messageOf, ReeveError } from '../../../specs/errors.ts';
import { FINGERPRINTS_FILE } from './files.ts';
import { type Fingerprints, findSecrets, fingerprint } from './fingerprints.ts';
import { Replacement } from './replacement.ts';

/** Shorter values would match all over ordinary text. */
const MIN_SECRET_BYTES = 4;
const MASK = Buffer.from('[redacted]');
const NOTHING: Buffer = Buffer.alloc(0);

/** Lets any later process redact `values` without knowing them. Call it before the gate opens. */
export function rememberSecrets(folder: string, values: readonly string[]): void {
  const forms = values.flatMap(printedForms).filter((form) => Buffer.byteLength(form) >= MIN_SECRET_BYTES);
  if (forms.length === 0) return;
  const { salt, prints } = readFingerprints(folder) ?? { salt: randomBytes(16).toString('hex'), prints: [] };
  const all = [...prints, ...forms.map((form) => fingerprint(salt, Buffer.from(form)))];
  const distinct = new Map(all.map((print) => [print.sha256, print]));

  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const file = new Replacement(join(folder, FINGERPRINTS_FILE));
  try {
    file.write(JSON.stringify({ salt, prints: [...distinct.values()] }));
    file.commit();
  } finally {
    file.close();
  }
}

/** Masks the folder's secrets in `text`. They are forgotten once its logs are sealed. */
export function redactText(folder: string, text: string): string {
  const redactor = new Redactor(folder);
  return Buffer.concat([redactor.push(Buffer.from(text)), redactor.end()]).toString();
}

/**
 * Redacts a stream. What comes out does not depend on how the input is split. No fingerprint spans lines,
 * so a finished line is released at once, and only the end of an unfinished one is held back.
 */
export class Redactor {
  /** How many bytes of a secret can lie on one side of an edge. */
  readonly reach: number;
  readonly #fingerprints: Fingerprints | null;
  #held = NOTHING;
  /** How many of the next bytes, held ones first, must not be shown. */
  #hidden = 0;

  constructor(folder: string) {
    this.#fingerprints = readFingerprints(folder);
    this.reach = this.#fingerprints?.prints.reduce((most, { length }) => Math.max(most, length - 1), 0) ?? 0;
  }

  push(chunk: Buffer): Buffer {
    if (!this.#fingerprints) return chunk;
    const data = Buffer.concat([this.#held, chunk]);
    return this.#release(data, Math.max(data.length - this.reach, data.lastIndexOf('\n') + 1));
  }

  /** Marks a gap in the input. Part of a secret cannot be recognised, so both edges are dropped. */
  gap(): void {
    this.#held = NOTHING;
    this.#hidden = this.reach;
  }

  end(): Buffer {
    return this.#release(this.#held, this.#held.length);
  }

  #release(data: Buffer, upTo: number): Buffer {
    const parts: Buffer[] = [];
    let position = this.#hidden;
    for (const { start, end } of this.#fingerprints ? findSecrets(this.#fingerprints, data) : []) {
      if (start >= upTo) break;
      if (start >= position) parts.push(data.subarray(position, start), MASK);
      position = Math.max(position, end);
    }
    parts.push(data.subarray(position, upTo));
    this.#held = data.subarray(upTo);
    this.#hidden = Math.max(0, position - upTo);
    return Buffer.concat(parts);
  }
}

/** Each line of a value and the whole of it, as they appear in plain text and inside a JSON string. */
function printedForms(value: string): string[] {
  const lines = value.split(/[\r\n]+/).map((line) => line.trim());
  return [...lines, ...[value, ...lines].map((text) => JSON.stringify(text).slice(1, -1))];
}

function readFingerprints(folder: string): Fingerprints | null {
  const file = join(folder, FINGERPRINTS_FILE);
  if (!existsSync(file)) return null;
  try {
    return JSON.parse(readFileSync(file, 'utf8'));
  } catch (cause) {
    if (codeOf(cause) === 'ENOENT') return null;
    const problem = `cannot read ${file} (${messageOf(cause)}), so the run's logs cannot be redacted`;
    throw new ReeveError('unavailable', `${problem}; delete it to see them as they were printed`, { cause });
  }
}
