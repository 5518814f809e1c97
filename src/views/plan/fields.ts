import { canonicalJson } from '../../../specs/canonical-json.ts';
import { hideSecrets, withoutSecrets } from '../../../specs/secrets.ts';

/** One value that differs. Null is a value that is not set. */
export interface FieldChange {
  /** As in the file: `spec.adapter.timeoutSec`. */
  path: string;
  before: unknown;
  after: unknown;
}

/** Mappings are compared key by key. A list is one value, since its order has meaning. */
export function changedFields(before: unknown, after: unknown, path = ''): FieldChange[] {
  const [old, next] = [entriesOf(before), entriesOf(after)];
  const keys = old && next ? new Set([...next.keys(), ...old.keys()]) : new Set<string>();
  if (keys.size > 0) {
    return [...keys].flatMap((key) =>
      changedFields(old?.get(key), next?.get(key), path ? `${path}.${key}` : key),
    );
  }
  const change = { path, before: before ?? null, after: after ?? null };
  return canonicalJson(change.before) === canonicalJson(change.after) ? [] : [change];
}

/** The change without anything that looks like a secret. Compare first: two hidden values look alike. */
export function fitToShow({ path, before, after }: FieldChange): FieldChange {
  const keys = path.split('.');
  return {
    path: hideSecrets(path),
    before: withoutSecrets(before, keys),
    after: withoutSecrets(after, keys),
  };
}

/** Null for a value that is neither a mapping nor absent. */
function entriesOf(value: unknown): Map<string, unknown> | null {
  if (value === undefined || value === null) return new Map();
  return typeof value === 'object' && !Array.isArray(value) ? new Map(Object.entries(value)) : null;
}
