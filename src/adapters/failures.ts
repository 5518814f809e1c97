import { constants } from 'node:os';
import type { RunFailure } from '../../reconciler/ports.ts';
import { oneLine } from '../../specs/printable.ts';
import type { End } from './adapter.ts';

/** A failure of which the exit is all that is known. */
export function exitFailure({ exitCode, stderr }: End): RunFailure {
  const signal = Object.entries(constants.signals).find(([, number]) => number + 128 === exitCode)?.[0];
  const lastLine = oneLine(stderr.trimEnd().split('\n').at(-1) ?? '', 200);
  const message = `exit code ${exitCode}${signal ? ` (${signal})` : ''}${lastLine ? `: ${lastLine}` : ''}`;
  return { code: 'nonzero_exit', message };
}

export function authFailure(detail: string): RunFailure {
  const remedy = "Log in as the reconciler's user, or declare the key in the adapter's env";
  return { code: 'auth_failed', message: `${oneLine(detail, 600)}. ${remedy}`, class: 'auth' };
}

export const STALE_SESSION: RunFailure = {
  code: 'stale_session',
  message: 'its agent session could not be restored',
  class: 'stale_session',
};
