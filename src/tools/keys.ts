import { hash } from 'node:crypto';
import { canonicalJson } from '../../specs/canonical-json.ts';
import { ReeveError } from '../../specs/errors.ts';
import type { Scoping } from '../../specs/kinds/tool.ts';
import { isMapping, valueAt } from '../../specs/mapping.ts';
import { fieldOf } from '../../specs/scoping.ts';
import type { Keying, KeyRules } from '../../state/tables/jobs.ts';

export type Args = Record<string, unknown>;

/** Gives the hash of the content of a file that an argument names. */
export type FileHasher = (path: string) => Promise<string>;

const sha256 = (value: unknown) => hash('sha256', canonicalJson(value));

/**
 * What makes two calls the same call. The run is no part of it: a later run must find what an earlier
 * one did. `scope` is the caller's way to repeat an effect on purpose.
 */
export function idempotencyKey(
  { jobId, namespace, tool, mends }: Omit<Keying, 'until'>,
  remote: string | null,
  argumentHash: string,
  scope: unknown,
): string {
  const name = remote === null ? tool : `${tool}/${remote}`;
  return sha256({ jobId, namespace, tool: name, argumentHash, scope, mends });
}

/** The fields of the scope that the arguments do not have, and that nobody has said they may leave out. */
export function lackingFields(args: Args, { scope, ignore, optional = [] }: Scoping): string[] {
  const counted = unignored(args, ignore);
  return scope
    .map(fieldOf)
    .filter((field) => !optional.includes(field) && valueAt(counted, field.split('.')) === undefined);
}

export function hashUnignored(args: Args, { ignore }: Pick<Scoping, 'ignore'>): string {
  return sha256(unignored(args, ignore));
}

export async function hashArguments(args: Args, rules: KeyRules, hashFile: FileHasher): Promise<string> {
  const { scope, ignore, tool } = rules;
  const counted = unignored(args, ignore);
  if (scope.length === 0) return sha256(counted);

  const picked: [string, unknown][] = [];
  for (const entry of scope) {
    const field = fieldOf(entry);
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
  if (lackingFields(args, rules).length === 0) return sha256(counted);
  const fields = scope.map(fieldOf).join(', ');
  throw new ReeveError(
    'usage',
    `${tool} tells calls apart by ${fields} (idempotency.scope), and the arguments have none of those.`,
  );
}

function unignored(args: Args, ignore: string[]): Args {
  return ignore.reduce((rest, field) => without(rest, field.split('.')), args);
}

function without(args: Args, [key = '', ...deeper]: string[]): Args {
  const { [key]: inner, ...others } = args;
  if (deeper.length === 0) return others;
  return isMapping(inner) ? { ...others, [key]: without(inner, deeper) } : args;
}
