import { randomBytes } from 'node:crypto';
import { chmodSync, existsSync, linkSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, ReeveError } from '../../specs/errors.ts';
import { decode } from '../../specs/parse/decode.ts';
import type { Places } from '../system/places.ts';

/** The token that was given, or else the state folder's own, which is made on first use. */
export function operatorToken({ stateDir }: Places, given: string | undefined): string {
  if (given !== undefined) return checked(given, '--token (REEVE_TOKEN)', 'Correct it, or leave it out.');
  const file = join(stateDir, 'token');
  if (!existsSync(file)) create(file);
  chmodSync(file, 0o600);
  return checked(decode(readFileSync(file)).text, file, 'Remove the file, and a new token is made.');
}

/** A link appears whole and never replaces a file, so servers that start together agree on one token. */
function create(file: string): void {
  const draft = `${file}.${process.pid}`;
  try {
    writeFileSync(draft, `${randomBytes(32).toString('base64url')}\n`, { mode: 0o600, flush: true });
    linkSync(draft, file);
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  } finally {
    rmSync(draft, { force: true });
  }
}

function checked(text: string, source: string, remedy: string): string {
  const token = text.trim();
  if (/^[!-~]{1,1024}$/.test(token)) return token;
  throw new ReeveError('usage', `${source} must hold 1 to 1024 ASCII characters, with no space. ${remedy}`);
}
