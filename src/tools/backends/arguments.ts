import { Ajv, type ErrorObject, type ValidateFunction } from 'ajv';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { messageOf, ReeveError } from '../../../specs/errors.ts';
import { oneLine } from '../../../specs/printable.ts';

/** Schemas come from other people's servers, so unknown keywords and formats are passed over. */
const OPTIONS = {
  strict: false,
  validateSchema: false,
  validateFormats: false,
  meta: false,
  logger: false,
} as const;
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
  if (validate(args)) return undefined;
  // The last error is the outermost: the earlier ones are the alternatives of a union.
  const error = validate.errors?.at(-1);
  const problem = error ? explain(error) : 'the arguments are not valid';
  return `${oneLine(problem, 300)}; see the tool's inputSchema`;
}

function validatorOf(schema: object): ValidateFunction {
  const text = JSON.stringify(schema);
  const known = compiled.get(text);
  if (known) return known;
  const isOlderDraft = '$schema' in schema && /draft-0\d/.test(String(schema.$schema));
  try {
    const validate = new (isOlderDraft ? Ajv : Ajv2020)(OPTIONS).compile({ ...schema, $async: false });
    if (compiled.size >= MAX_COMPILED) compiled.clear();
    compiled.set(text, validate);
    return validate;
  } catch (error) {
    throw new ReeveError('refused', `the tool's inputSchema is not valid (${messageOf(error)}); correct it`);
  }
}

function explain({ instancePath, params, message }: ErrorObject): string {
  const path = instancePath
    .split('/')
    .slice(1)
    .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
  const argument = (...rest: string[]) => `the argument "${[...path, ...rest].join('.')}"`;
  const stray = params.additionalProperty ?? params.unevaluatedProperty;
  if (stray !== undefined) return `${argument(stray)} is not one that the tool takes`;
  if (params.missingProperty !== undefined) return `${argument(params.missingProperty)} is missing`;
  const rule = params.allowedValues ? `must be one of ${JSON.stringify(params.allowedValues)}` : message;
  return `${path.length > 0 ? argument() : 'the arguments'} ${rule}`;
}
