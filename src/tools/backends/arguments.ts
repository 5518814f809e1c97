import type { ValidateFunction } from 'ajv';
import { messageOf, ReeveError } from '../../../specs/errors.ts';
import { compileSchema, whyArgumentsFail } from '../../../specs/input-schema.ts';

const MAX_COMPILED = 500;

const compiled = new Map<string, ValidateFunction>();

export function checkArguments(schema: object, args: unknown): void {
  const problem = problemWith(validatorOf(schema), args);
  if (problem) throw new ReeveError('usage', problem);
}

/** What a server's own schema finds wrong. One that cannot be compiled is not the operator's to mend. */
export function slipIn(schema: object | undefined, args: unknown): string | undefined {
  try {
    return schema && problemWith(validatorOf(schema), args);
  } catch {
    return undefined;
  }
}

function problemWith(validate: ValidateFunction, args: unknown): string | undefined {
  const problem = whyArgumentsFail(validate, args);
  return problem && `${problem}; see the tool's inputSchema`;
}

function validatorOf(schema: object): ValidateFunction {
  const text = JSON.stringify(schema);
  const known = compiled.get(text);
  if (known) return known;
  try {
    const validate = compileSchema(schema);
    if (compiled.size >= MAX_COMPILED) compiled.clear();
    compiled.set(text, validate);
    return validate;
  } catch (error) {
    throw new ReeveError('refused', `the tool's inputSchema is not valid (${messageOf(error)}); correct it`);
  }
}
