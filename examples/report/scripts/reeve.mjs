import { execFileSync } from 'node:child_process';
import { appendFileSync } from 'node:fs';

/** Runs the `reeve` that every run has on its PATH, and returns what it prints. Throws if it fails. */
export function reeve(...args) {
  return execFileSync('reeve', args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
}

/** A report needs no answer, so it can go to the outbox without starting a process. */
export function recordArtifact(path, description) {
  appendFileSync(process.env.REEVE_OUTBOX, `${JSON.stringify({ op: 'artifact', path, description })}\n`);
}
