import type { Outcome } from '../../../reconciler/ledger/effector.ts';
import type { HttpBackend } from '../../../specs/kinds/tool.ts';
import { valueAt } from '../../../specs/mapping.ts';
import type { Reporter } from './reporting.ts';

type Fields = NonNullable<HttpBackend['success']>;

/**
 * What the body of a 2xx response says of the effect. Missing `success` proves nothing by itself: a provider
 * may answer so after a part of the work, and a proxy may have replaced the answer.
 */
export function outcomeOfBody({ success, failure }: HttpBackend, body: Buffer, reporter: Reporter): Outcome {
  if (!success && !failure) return { effect: 'done' };
  const text = new TextDecoder().decode(body);
  const json = parse(text);
  const said = ['error', 'message'].map((name) => valueAt(json, [name])).find((v) => typeof v === 'string');
  const errorOf = (summary: string) => reporter.error(summary, said ?? text);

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
