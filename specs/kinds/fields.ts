import * as z from 'zod';
import type { DiagnosticCode } from '../diagnostic.ts';
import { MAX_DURATION_SEC, MAX_NAME_LENGTH } from '../limits.ts';
import { didYouMean } from '../suggest.ts';
import { TEMPLATE_VARIABLES, unknownVariables } from '../template.ts';

/** What a refinement adds to its zod issue, as `params`, to shape the diagnostic. */
export interface Advice {
  code?: DiagnosticCode;
  hint?: string;
  /** The part of the value to underline. */
  fragment?: string;
}

/** The options of a refinement. The message follows the field's name: "must not be empty". */
export function fault(message: string, advice: Advice = {}, path: PropertyKey[] = []) {
  return { code: 'custom' as const, message, params: advice, path };
}

/** How many of some fields were written. */
export function given(...values: unknown[]): number {
  return values.filter((value) => value !== undefined).length;
}

/** Neither a command line nor the store can hold NUL. */
export const text = z
  .string()
  .refine((value) => !value.includes('\0'), fault('must not contain a NUL character'));

export const filledText = text.regex(/\S/, 'must not be empty');

/** Safe as a file name, and never taken for an option on a command line. */
export const name = z
  .string()
  .max(MAX_NAME_LENGTH)
  .regex(
    /^[A-Za-z0-9][A-Za-z0-9._-]*$/,
    'must start with a letter or digit, and hold only ASCII letters, digits, "-", "_" and "."',
  );

/** A Tool, or one tool of its MCP catalogue. */
export const toolName = text
  .max(2 * MAX_NAME_LENGTH)
  .regex(
    /^[A-Za-z0-9][A-Za-z0-9._-]*(\/[^\s*]+)?$/,
    'must be the name of a Tool, or Tool/name for one tool of an MCP server',
  );

export const seconds = z.number().min(0).max(MAX_DURATION_SEC);

export function count(min: number, max = 1_000_000) {
  return z.int().min(min).max(max);
}

export const usd = z.number().min(0).max(1_000_000_000);

export const monthlyBudget = z.strictObject({
  monthlyUsd: usd.describe('The most to spend in a calendar month (UTC), in US dollars.'),
});

/** A program and its arguments, never passed through a shell. */
export const commandLine = z
  .array(text)
  .min(1)
  .refine(([program]) => program?.trim() !== '', fault('must start with the program to run'));

export const template = text.superRefine((value, context) => {
  for (const variable of unknownVariables(value)) {
    const hint =
      didYouMean(variable, TEMPLATE_VARIABLES) ??
      `use one of ${TEMPLATE_VARIABLES.join(', ')}; or write \\{{ for plain braces`;
    context.addIssue(
      fault(`uses the unknown variable "${variable}"`, {
        code: 'unknown-variable',
        hint,
        fragment: variable,
      }),
    );
  }
});

export const workspacePath = filledText.refine(
  (path) => !/^(?:[/\\]|~\/|[A-Za-z]:[/\\])/.test(path) && !path.split(/[/\\]/).includes('..'),
  fault("must stay inside the job's workspace", { hint: 'write a relative path without ".."' }),
);
