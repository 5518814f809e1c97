import { execFileSync } from 'node:child_process';

/** Runs the `reeve` that every run has on its PATH, and returns what it prints. Throws if it fails. */
export function reeve(...args) {
  return execFileSync('reeve', args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
}
