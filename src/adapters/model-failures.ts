import { stripVTControlCharacters } from 'node:util';
import type { RunFailure } from '../../reconciler/ports.ts';
import { oneLine } from '../../specs/printable.ts';
import type { End } from './adapter.ts';
import { authFailure, exitFailure } from './failures.ts';
import { statedTime } from './stated-time.ts';

const MAX_ERROR_LENGTH = 2000;

const anyOf = (...phrases: RegExp[]) => new RegExp(phrases.map(({ source }) => source).join('|'), 'i');

const STATUS = /(?:^|\bstatus:? |\bAPI Error: |\bError code: |\bHTTP )([45]\d\d)\b/;
const USAGE_LIMIT = anyOf(
  /usage.limit|out of (?:extra )?usage/,
  /(?:hit|reached) your (?:[\w-]+ ){0,3}limit/,
  /(?:hour|daily|weekly|monthly|session) limit (?:reached|exceeded|exhausted)/,
);
const NO_CREDIT = anyOf(
  /(?:credit )?balance is too low|(?:out of|no|requires more) credits|payment required|billing (?:error|hard limit)/,
  /insufficient.(?:quota|credit|balance|funds)|check your plan and billing|spend(?:ing)? cap|plan, upgrade to/,
);
const NO_LOGIN = anyOf(
  /not logged in|(?:log|sign)(?:ging|ing)? in again|run \/login|authentication required/,
  /(?:no|invalid|incorrect) API key|missing environment variable|organization has (?:been )?disabled/,
  /(?:OAuth|access|refresh) token (?:has |was |is )?(?:been )?(?:expired|revoked|could not be refreshed)/,
);
const ABOUT_ACCOUNT = anyOf(USAGE_LIMIT, NO_CREDIT, NO_LOGIN);
const RATE_LIMIT = /rate.?limit|too many requests|resource.exhausted|quota exceeded/i;
const TOO_LONG = anyOf(
  /(?:prompt|input|conversation) (?:is )?too long|request.too.large|input token count.{0,40}exceeds/,
  /context.?(?:window|length|size|overflow)|maximum prompt length/,
);
const UNAVAILABLE = anyOf(
  /overloaded|high demand|at capacity|timed out|stream disconnected/,
  /connection (?:error|failed|refused)|(?:cannot|unable to) connect|fetch failed|ECONN|ENOTFOUND|EAI_AGAIN/,
);
const NO_MODEL = anyOf(
  /model.?not.?found|(?:unknown|invalid) model\b|issue with the selected model/,
  /\bmodel\b.{0,80}(?:does not exist|is not supported when)/,
);
/** How a shell or `env` exits when what it was to run is missing, or may not be run. */
const COULD_NOT_RUN = new Set<number | null>([126, 127]);
const BAD_OPTION = /^(?:error: )?(?:unknown option|unexpected argument).*/im;

/** Classes the error that ended a model's turn. `stated` is what its program said of it, apart from the words. */
export function modelFailure(
  error: string,
  { endedAt, timeZone }: Pick<End, 'endedAt' | 'timeZone'>,
  stated: { status?: number | undefined; retryAt?: number | undefined } = {},
): RunFailure {
  const text = error.slice(0, MAX_ERROR_LENGTH);
  const status = stated.status ?? Number(STATUS.exec(text)?.[1] ?? 0);
  const retryAt = stated.retryAt || (endedAt && statedTime(text, endedAt, timeZone));
  const words = oneLine(text, 500) || 'the model failed, and gave no reason';
  const message = status ? `the provider answered ${status}: ${words}` : words;
  const code = codeOf(text, status, Boolean(retryAt));
  switch (code) {
    case 'rate_limited':
    case 'provider_unavailable':
      return {
        ...{ code, message, class: 'transient' },
        ...(retryAt && { retryAt: Math.ceil(retryAt) }),
        ...(USAGE_LIMIT.test(text) && { isUsageLimit: true }),
      };
    case 'setup_failed':
      return setupFailure(`${message}. Correct the adapter's model`);
    case 'no_credit':
      return { code, message: `${message}. Add credit to the account, or change its plan`, class: 'auth' };
    case 'auth_failed':
      return authFailure(message);
    default:
      return { code, message };
  }
}

/**
 * Words about the account come before the status, since providers send a spent allowance as 400, 403 or
 * 429, and an empty account as 400, 402 or 429. Whatever has a stated end passes by itself.
 */
function codeOf(text: string, status: number, hasEnd: boolean) {
  if (USAGE_LIMIT.test(text)) return 'rate_limited';
  if (status === 402 || NO_CREDIT.test(text)) return hasEnd ? 'rate_limited' : 'no_credit';
  if (status === 401 || status === 403) return 'auth_failed';
  if (status === 429) return 'rate_limited';
  if (status === 413 || TOO_LONG.test(text)) return 'context_overflow';
  if (status === 408 || status >= 500) return 'provider_unavailable';
  if (NO_LOGIN.test(text)) return 'auth_failed';
  if (NO_MODEL.test(text)) return 'setup_failed';
  if (status) return 'provider_error';
  if (UNAVAILABLE.test(text) && !RATE_LIMIT.test(text)) return 'provider_unavailable';
  return hasEnd || RATE_LIMIT.test(text) ? 'rate_limited' : 'provider_error';
}

/** For a program that printed no error event. Success needs both its closing event and exit code 0. */
export function endFailure(end: End, hasFinished: boolean): RunFailure | null {
  if (end.exitCode === 0)
    return hasFinished ? null : { code: 'no_result', message: 'it exited before it finished its turn' };
  const stderr = stripVTControlCharacters(end.stderr);
  const badOption = BAD_OPTION.exec(stderr)?.[0];
  if (badOption) return setupFailure(`${badOption}; correct extraArgs, or update the program`);
  const aboutAccount = stderr.split('\n').findLast((line) => ABOUT_ACCOUNT.test(line));
  if (aboutAccount) return modelFailure(aboutAccount, end);
  const failure = exitFailure({ ...end, stderr });
  const isMissing = !hasFinished && COULD_NOT_RUN.has(end.exitCode);
  return isMissing ? setupFailure(`${failure.message}; install the program, and what it runs on`) : failure;
}

/** For a program that may state its error in an event, or only in the last line of standard error. */
export function statedFailure(stated: string, end: End): RunFailure | null {
  const lastLine = stripVTControlCharacters(end.stderr).trimEnd().split('\n').at(-1) ?? '';
  const failure = modelFailure(stated || lastLine, end);
  return stated || failure.code !== 'provider_error' ? failure : endFailure(end, false);
}

export function setupFailure(message: string): RunFailure {
  return { code: 'setup_failed', message: oneLine(message, 600), class: 'setup' };
}

export const NO_REEVE_TOOLS: RunFailure = {
  code: 'mcp_unavailable',
  message: "it could not start `reeve mcp`, so the agent had none of Reeve's tools",
};
