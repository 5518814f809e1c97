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

/** Classes a provider's error by its HTTP status. */
export function providerFailure(status: number, detail: string): RunFailure {
  const message = `the provider answered ${status}: ${oneLine(detail, 500)}`;
  if (status === 401 || status === 403) return authFailure(message);
  if (status === 429) return { code: 'rate_limited', message, class: 'transient' };
  if (status === 408 || status >= 500) return { code: 'provider_unavailable', message, class: 'transient' };
  return { code: 'provider_error', message };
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
