import type { RunFailure } from '../../reconciler/ports.ts';
import { oneLine } from '../../specs/printable.ts';
import { authFailure } from './failures.ts';

const AUTH =
  /authentication (required|failed)|unauthori[sz]ed|not logged in|(invalid|no|missing) (\w+ )?(api key|credentials)|(error|status|code|HTTP):? 40[13]\b/i;
const RATE_LIMIT = /rate.?limit|too many requests|(error|status|code|HTTP):? 429\b/i;
const OUTAGE =
  /overloaded|service unavailable|(error|status|code|HTTP):? 5\d\d\b|ECONN(RESET|REFUSED)|ETIMEDOUT/i;

/** Classes the error of a program that gives words and no status. Never pass it what the model said. */
export function proseFailure(error: string): RunFailure | null {
  const lineWith = (pattern: RegExp) => error.split('\n').findLast((line) => pattern.test(line));
  const [auth, rateLimit, outage] = [AUTH, RATE_LIMIT, OUTAGE].map(lineWith);
  if (auth) return authFailure(auth);
  if (rateLimit) return { code: 'rate_limited', message: oneLine(rateLimit, 500), class: 'transient' };
  if (outage) return { code: 'provider_unavailable', message: oneLine(outage, 500), class: 'transient' };
  return null;
}
