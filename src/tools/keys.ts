import { createHash } from 'node:crypto';
import { canonicalJson } from '../../specs/canonical-json.ts';
import { ReeveError } from '../../specs/errors.ts';
import { isMapping, valueAt } from '../../specs/mapping.ts';
import type { KeyRules } from '../../state/tables/jobs.ts';

export type Args = Record<string, unknown>;

const sha256 = (value: unknown) => createHash('sha256').update(canonicalJson(value)).digest('hex');

/**
 * What makes two calls the same call. The run is no part of it: a later run must find what an earlier
 * one did. `scope` is the caller's way to repeat an effect on purpose.
 */
export function idempotencyKey(
  jobId: string,
  { namespace, tool }: KeyRules,
  argumentHash: string,
  scope: unknown,
): string {
  return sha256({ jobId, namespace, tool, argumentHash, scope });
}

/** `hashFile` gives the hash of the content of a file that an argument names. */
export async function hashArguments(
  args: Args,
  { scope, ignore, tool }: KeyRules,
  hashFile: (path: string) => Promise<string>,
): Promise<string> {
  const counted = ignore.reduce((rest, field) => without(rest, field.split('.')), args);
  if (scope.length === 0) return sha256(counted);

  const picked: [string, unknown][] = [];
  for (const entry of scope) {
    const field = typeof entry === 'string' ? entry : entry.file;
    const value = valueAt(counted, field.split('.'));
    if (value === undefined) continue;
    picked.push([
      field,
      typeof entry === 'string'
        ? value
        : await Promise.all([value].flat().map((path) => hashFile(String(path)))),
    ]);
  }
  if (picked.length > 0) return sha256(Object.fromEntries(picked));
  // Every such call would have one key, and all but the first would be dropped unseen.
  const fields = scope.map((entry) => (typeof entry === 'string' ? entry : entry.file)).join(', ');
  throw new ReeveError(
    'usage',
    `${tool} tells calls apart by ${fields} (idempotency.scope), and the arguments have none of those.`,
  );
}

function without(args: Args, [key = '', ...deeper]: string[]): Args {
  const { [key]: inner, ...others } = args;
  if (deeper.length === 0) return others;
  return isMapping(inner) ? { ...others, [key]: without(inner, deeper) } : args;
}
