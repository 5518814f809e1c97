import type { z } from 'zod';
import type { Advice } from '../kinds/fields.ts';
import { MAX_FILE_DIAGNOSTICS } from '../limits.ts';
import { isMapping, type Path, valueAt } from '../mapping.ts';
import { oneLine } from '../printable.ts';
import { closest, didYouMean } from '../suggest.ts';
import { choicesAt, descriptionAt, fieldsAt, homeOf } from './known-fields.ts';
import { type DataProblem, quoted } from './problem.ts';
import { QUOTE_IT } from './syntax.ts';
import type { SchemaIssue } from './validate.ts';

const TYPE_NAMES: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a mapping',
  record: 'a mapping',
};

/** Zod's issues in plain words. A misspelt field is not reported a second time as missing. */
export function explainIssues(allIssues: SchemaIssue[], schema: z.ZodType, document: unknown): DataProblem[] {
  const issues = allIssues.slice(0, MAX_FILE_DIAGNOSTICS + 1);
  const unknown = issues.flatMap((issue) =>
    issue.code === 'unrecognized_keys'
      ? issue.keys.slice(0, MAX_FILE_DIAGNOSTICS + 1).map((key) => unknownField(key, issue.path, schema))
      : [],
  );
  const meant = new Set(unknown.map((field) => field.meant));
  const others = issues
    .filter((issue) => issue.code !== 'unrecognized_keys')
    .map((issue) => explain(issue, schema, valueAt(document, issue.path)))
    .filter(({ code, path }) => code !== 'missing-field' || !meant.has(fieldName(path)));
  return [...unknown.map((field) => field.problem), ...others];
}

export function unknownField(
  key: string,
  parent: Path,
  schema: z.ZodType,
): { problem: DataProblem; meant?: string } {
  const fields = fieldsAt(schema, parent);
  const problem: DataProblem = {
    code: 'unknown-field',
    message: `unknown field ${quoted(key)} ${place(parent)}`,
    path: [...parent, key],
    atKey: true,
  };
  if (fields.includes(key)) {
    const message = `${quoted(key)} does not go with the other fields ${place(parent)}`;
    return { problem: { ...problem, message, hint: 'remove one or the other' } };
  }
  const home = homeOf(schema, key);
  if (home)
    return { problem: { ...problem, hint: `it belongs ${place(home)}` }, meant: fieldName([...home, key]) };
  const near = closest(key, fields);
  if (near)
    return { problem: { ...problem, hint: `did you mean "${near}"?` }, meant: fieldName([...parent, near]) };
  return { problem: { ...problem, hint: `the fields are ${fields.join(', ')}` } };
}

function explain(issue: SchemaIssue, schema: z.ZodType, value: unknown): DataProblem {
  const { path } = issue;
  const field = fieldName(path);
  const invalid = (rule: string, hint?: string): DataProblem => ({
    code: 'invalid-value',
    message: `${field} ${rule}`,
    hint,
    path,
  });

  if (issue.code === 'custom') {
    const advice: Advice = issue.params ?? {};
    return { ...invalid(issue.message), ...advice };
  }
  if (issue.code === 'invalid_key') {
    const message = `the name ${quoted(String(path.at(-1)))} ${issue.issues[0]?.message ?? 'is not allowed'}`;
    return { code: 'invalid-value', message, hint: 'choose another name', path, atKey: true };
  }
  const choices = choicesAt(schema, path);
  const oneOf = choices.length === 1 ? `${choices[0]}` : `one of ${choices.join(', ')}`;
  if (value === undefined) {
    const hint = choices.length > 0 ? `set it to ${oneOf}` : `add it. ${descriptionAt(schema, path) ?? ''}`;
    return { code: 'missing-field', message: `${field} is missing`, hint: hint.trim(), path };
  }
  switch (issue.code) {
    case 'invalid_type': {
      const message = `${field} must be ${TYPE_NAMES[issue.expected] ?? issue.expected}, not ${shown(value)}`;
      return { code: 'wrong-type', message, hint: typeHint(issue.expected, value), path };
    }
    case 'invalid_value':
    case 'invalid_union':
      return invalid(
        `must be ${oneOf}, not ${shown(value)}`,
        didYouMean(typeof value === 'string' ? value : '', choices),
      );
    case 'too_small':
      if (issue.origin === 'array') return invalid('must not be an empty list');
      return invalid(`must be ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}`);
    case 'too_big':
      if (issue.origin === 'array') return invalid(`must have at most ${issue.maximum} items`);
      return invalid(
        `must be at most ${issue.maximum}${issue.origin === 'string' ? ' characters long' : ''}`,
      );
    default:
      return invalid(issue.message);
  }
}

function typeHint(expected: string, value: unknown): string | undefined {
  switch (expected) {
    case 'string':
      return value === null ? 'give it a value, or remove it' : `if this is text, ${QUOTE_IT}`;
    case 'array':
      return 'write it as [first, second], with each item apart';
    case 'boolean':
      return 'write true or false, without quotes';
    case 'number':
      return typeof value === 'string' && Math.abs(Number(value)) > Number.MAX_SAFE_INTEGER
        ? 'the number is too large'
        : 'write a plain number, without quotes, units or leading zeros';
    case 'int':
      return 'round it';
    default:
      return 'write its fields as "name: value", indented on the lines below';
  }
}

/** A value as a message mentions it. */
export function shown(value: unknown): string {
  if (typeof value === 'string') return quoted(value);
  if (Array.isArray(value)) return 'a list';
  if (isMapping(value)) return 'a mapping';
  return value === null ? 'empty' : String(value);
}

export function fieldName(path: Path): string {
  const steps = path.map((step) =>
    typeof step === 'number' ? `[${step}]` : `.${oneLine(String(step), 60)}`,
  );
  return steps.join('').slice(1);
}

function place(path: Path): string {
  return path.length === 0 ? 'at the top level' : `in ${fieldName(path)}`;
}
