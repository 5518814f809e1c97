import { createHash, randomBytes } from 'node:crypto';

/** A token names its run, and only its hash is stored. It dies when the run ends. */
export function mintToken(runId: string): string {
  return `${runId}.${randomBytes(24).toString('base64url')}`;
}

export function hashToken(token: string): string {
  return createHash('sha256').update(token).digest('hex');
}

export function runIdOf(token: string): string {
  return token.split('.', 1)[0] ?? '';
}
