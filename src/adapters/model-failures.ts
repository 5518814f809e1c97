import { stripVTControlCharacters } from 'node:util';
import type { RunFailure } from '../../reconciler/ports.ts';
import { oneLine } from '../../specs/printable.ts';
import type { End } from './adapter.ts';
import { authFailure, exitFailure, providerFailure } from './failures.ts';

const MAX_ERROR_LENGTH = 2000;

const STATUS = /(?:^|\bstatus:? |\bAPI Error: |\bError code: |\bHTTP )([45]\d\d)\b/;
const NO_LOGIN =
  /not logged in|authentication required|no API key|missing environment variable|(?:log|sign) in again/i;
const RATE_LIMIT = /rate.?limit|usage limit|too many requests/i;
const UNAVAILABLE =
  /overloaded|high demand|at capacity|timed out|connection (?:error|failed|refused)|(?:cannot|unable to) connect|stream disconnected|fetch failed|ECONN|ENOTFOUND|EAI_AGAIN/i;
const STATED_DELAY = /(?:try again in|retry after|server requested) (\d+(?:\.\d+)?) ?(ms|s|m|h)/i;
const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };
const BAD_OPTION = /^(?:error: )?(?:unknown option|unexpected argument).*/im;

/** Classes the error that ended a model's turn: by its status where there is one, or else by its words. */
export function modelFailure(
  error: string,
  end: End,
  stated: { status?: number | undefined; retryAt?: number | undefined } = {},
): RunFailure {
  const text = error.slice(0, MAX_ERROR_LENGTH);
  const status = stated.status ?? Number(STATUS.exec(text)?.[1]);
  const failure = status ? providerFailure(status, text) : failureInWords(text);
  const [, amount, unit = ''] = STATED_DELAY.exec(text) ?? [];
  const delayMs = Number(amount) * (UNIT_MS[unit.toLowerCase()] ?? 0);
  const retryAt = stated.retryAt || (end.endedAt && delayMs && end.endedAt + delayMs);
  return failure.class === 'transient' && retryAt ? { ...failure, retryAt: Math.ceil(retryAt) } : failure;
}

function failureInWords(text: string): RunFailure {
  const message = oneLine(text, 500) || 'the model failed, and gave no reason';
  if (NO_LOGIN.test(text)) return authFailure(message);
  if (RATE_LIMIT.test(text)) return { code: 'rate_limited', message, class: 'transient' };
  if (UNAVAILABLE.test(text)) return { code: 'provider_unavailable', message, class: 'transient' };
  return { code: 'provider_error', message };
}

/** For a program that printed no error event. Success needs both its closing event and exit code 0. */
export function endFailure(end: End, hasFinished: boolean): RunFailure | null {
  if (end.exitCode === 0)
    return hasFinished ? null : { code: 'no_result', message: 'it exited before it finished its turn' };
  const stderr = stripVTControlCharacters(end.stderr);
  const badOption = BAD_OPTION.exec(stderr)?.[0];
  if (badOption) return setupFailure(`${badOption}; correct extraArgs, or update the program`);
  const noLogin = stderr.split('\n').find((line) => NO_LOGIN.test(line));
  return noLogin ? authFailure(noLogin) : exitFailure({ ...end, stderr });
}

/** For a program that may state its error in an event, or only in the last line of standard error. */
export function statedFailure(stated: string, end: End): RunFailure | null {
  const lastLine = stripVTControlCharacters(end.stderr).trimEnd().split('\n').at(-1) ?? '';
  const failure = modelFailure(stated || lastLine, end);
  return stated || failure.class ? failure : endFailure(end, false);
}

export function setupFailure(message: string): RunFailure {
  return { code: 'setup_failed', message: oneLine(message, 600), class: 'setup' };
}

export const NO_REEVE_TOOLS: RunFailure = {
  code: 'mcp_unavailable',
  message: "it could not start `reeve mcp`, so the agent had none of Reeve's tools",
};
