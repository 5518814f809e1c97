import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';

const PREFIXES = ['x-ratelimit', 'ratelimit', 'x-rate-limit'];
const EXCEEDED = /rate.?limit.{0,20}exceeded|exceeded.{0,30}rate.?limit/i;

/** A reset below the first is seconds from now. From there it is a Unix time, and from the second in milliseconds. */
const EPOCH_SEC = 1e9;
const EPOCH_MS = 1e12;

export interface Pause {
  isRateLimit: boolean;
  /** When the server wants to be asked again, if it says. */
  retryAt: number | undefined;
}

/**
 * What a refusal says about waiting, given any `words` of its body. Some providers answer 403 when a quota is
 * spent, and count what is left of it on every response, so a count above zero proves nothing.
 */
export function pauseOf({ statusCode, headers }: IncomingMessage, words = ''): Pause {
  const asked = retryAfter(headers['retry-after']);
  const { remaining, reset } = quotaOf(headers);
  const isSpent = remaining !== undefined && Number.parseFloat(remaining) === 0;
  const isRateLimit =
    statusCode === 429 || (statusCode === 403 && (isSpent || asked !== undefined || EXCEEDED.test(words)));
  const waitsForReset = isRateLimit && (isSpent || remaining === undefined);
  return { isRateLimit, retryAt: asked ?? (waitsForReset ? resetAt(reset) : undefined) };
}

/** From headers of their own, or from the one `RateLimit` header of the IETF's drafts. */
function quotaOf(headers: IncomingHttpHeaders) {
  const field = (name: string, inDraft: RegExp) =>
    PREFIXES.map((prefix) => headers[`${prefix}-${name}`]?.toString()).find(Boolean) ??
    inDraft.exec(String(headers.ratelimit))?.[1];
  return {
    remaining: field('remaining', /\b(?:r|remaining)=(\d+)/),
    reset: field('reset', /\b(?:t|reset)=(\d+)/),
  };
}

/** A time that has passed comes from a clock that differs, and says nothing. */
function resetAt(reset = ''): number | undefined {
  const number = /^\d{1,13}(\.\d+)?$/.test(reset) ? Number(reset) : undefined;
  const now = Date.now();
  if (number === undefined) return Date.parse(reset) > now ? Date.parse(reset) : undefined;
  const at = Math.ceil(number >= EPOCH_MS ? number : number * 1000 + (number < EPOCH_SEC ? now : 0));
  return at > now ? at : undefined;
}

/** Retry-After is a number of seconds or a date, which is in GMT even in the form that does not say so. */
function retryAfter(header = ''): number | undefined {
  if (/^\d{1,9}(\.\d+)?$/.test(header)) return Date.now() + Math.ceil(Number(header) * 1000);
  if (!/^[A-Za-z]{3}/.test(header)) return undefined;
  return Date.parse(/GMT|UTC|[+-]\d{4}$/.test(header) ? header : `${header} GMT`) || undefined;
}
