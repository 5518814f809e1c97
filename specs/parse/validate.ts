import type { z } from 'zod';
import { isMapping, valueAt } from '../mapping.ts';
import type { DocumentData } from './document-data.ts';

export type SchemaIssue = z.core.$ZodIssue;

/**
 * Checks a document against its schema, which alone knows where text is meant. There a number or boolean
 * is replaced, in `data`, by the text as typed; and null for any field is the same as leaving it out.
 */
export function validate<Output>(
  schema: z.ZodType<Output>,
  data: DocumentData,
): { output?: Output; issues: SchemaIssue[] } {
  for (;;) {
    const result = schema.safeParse(data.value);
    if (result.success) return { output: result.data, issues: [] };
    const issues = issuesOf(result);
    // Each repair removes a null or turns a scalar into text, so the loop ends.
    if (issues.filter((issue) => repair(issue, data)).length === 0) return { issues };
  }
}

export function issuesOf({ error }: z.ZodSafeParseResult<unknown>): SchemaIssue[] {
  return error?.issues.flatMap(narrowUnion) ?? [];
}

/** The issues of the alternative that the author most likely meant. */
function narrowUnion(issue: SchemaIssue): SchemaIssue[] {
  if (issue.code !== 'invalid_union' || issue.errors.length === 0) return [issue];
  const distance = (issues: SchemaIssue[]) =>
    issues.some(({ code, path }) => code === 'invalid_type' && path.length === 0) ? Infinity : issues.length;
  const nearest = issue.errors.reduce((best, each) => (distance(each) < distance(best) ? each : best));
  return nearest.flatMap((inner) => narrowUnion({ ...inner, path: [...issue.path, ...inner.path] }));
}

function repair(issue: SchemaIssue, data: DocumentData): boolean {
  const key = issue.path.at(-1);
  const parent = valueAt(data.value, issue.path.slice(0, -1));
  if (key === undefined || typeof parent !== 'object' || parent === null) return false;
  const value = valueAt(parent, [key]);
  const typed = data.asTyped(parent, key);
  if (!typed || value === undefined || typeof value === 'string') return false;
  // Whoever writes `cwd: ~` means a folder, and must not silently get the default one.
  const meansNothing = value === null && !(key === 'cwd' && typed === '~');
  if (meansNothing && isMapping(parent)) return Reflect.deleteProperty(parent, key);
  return issue.code === 'invalid_type' && issue.expected === 'string' && Reflect.set(parent, key, typed);
}
