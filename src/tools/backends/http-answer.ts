import type { IncomingMessage } from 'node:http';
import type { Cause, Outcome } from '../../../reconciler/ledger/effector.ts';
import type { HttpBackend } from '../../../specs/kinds/tool.ts';
import { valueAt } from '../../../specs/mapping.ts';
import { pauseOf } from '../../system/http/rate-limit.ts';
import { wordsOf } from '../../system/http/refusal.ts';
import type { Reporter } from './reporting.ts';

type Fields = NonNullable<HttpBackend['success']>;

const CAUSES: Record<number, Cause> = {
  300: 'ambiguous_recipient',
  401: 'auth',
  403: 'auth',
  408: 'temporary',
};

/** What a final response that is not a success says of the effect. */
export function outcomeOfStatus(
  answer: IncomingMessage,
  body: Buffer,
  reporter: Reporter,
): Outcome & { error: string } {
  const { statusCode = 0 } = answer;
  const words = wordsOf(body);
  const error = reporter.error(`HTTP ${statusCode}`, words);
  const isTurnedDown = statusCode === 300 || (statusCode >= 400 && statusCode < 500);
  if (!isTurnedDown) return { effect: 'unsure', error };
  const pause = pauseOf(answer, words);
  return { effect: 'none', error, cause: pause.isRateLimit ? 'temporary' : CAUSES[statusCode], ...pause };
}

/**
 * What the body of a 2xx response says of the effect. Missing `success` proves nothing by itself: a provider
 * may answer so after a part of the work, and a proxy may have replaced the answer.
 */
export function outcomeOfBody({ success, failure }: HttpBackend, body: Buffer, reporter: Reporter): Outcome {
  if (!success && !failure) return { effect: 'done' };
  const text = new TextDecoder().decode(body);
  const json = parse(text);
  const errorOf = (summary: string) => reporter.error(summary, json === undefined ? text : wordsOf(body));

  const miss = success && missIn(json, success);
  if (success && !miss) return { effect: 'done' };
  if (failure && !missIn(json, failure)) return { effect: 'none', error: errorOf('turned down') };
  return miss ? { effect: 'unsure', error: errorOf(`answered, but ${miss}`) } : { effect: 'done' };
}

function missIn(json: unknown, fields: Fields): string | undefined {
  if (json === undefined) return 'not with JSON';
  for (const [path, wanted] of Object.entries(fields)) {
    const value = valueAt(json, path.split('.')) ?? null;
    const allowed = [wanted].flat();
    if (!allowed.some((each) => each === value))
      return `"${path}" is not ${allowed.map((each) => JSON.stringify(each)).join(' or ')}`;
  }
  return undefined;
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
