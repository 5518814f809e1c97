import { Ajv, type ErrorObject, type Options, type ValidateFunction } from 'ajv';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { oneLine } from './printable.ts';

/** Schemas come from other people's servers, so unknown keywords and formats are passed over. */
const OPTIONS = {
  strict: false,
  validateSchema: false,
  validateFormats: false,
  meta: false,
  logger: false,
} as const;

const metaValidators = new Map<unknown, ValidateFunction | undefined>();

const dialectOf = (schema: object) =>
  '$schema' in schema && /draft-0\d/.test(String(schema.$schema)) ? Ajv : Ajv2020;

/** Throws if it cannot be done. `onUnknown` hears of each keyword that is passed over. */
export function compileSchema(schema: object, onUnknown?: (keyword: string) => void): ValidateFunction {
  const warn = (message: unknown) => {
    const [, keyword] = /unknown keyword: "(.*)"/.exec(String(message)) ?? [];
    if (keyword) onUnknown?.(keyword);
  };
  const listening: Options = { strictSchema: 'log', logger: { warn, log: warn, error: warn } };
  const options = onUnknown ? { ...OPTIONS, ...listening } : OPTIONS;
  return new (dialectOf(schema))(options).compile({ ...schema, $async: false });
}

/** Where a schema breaks the rules of JSON Schema itself. */
export function flawsIn(schema: object): ErrorObject[] {
  const Dialect = dialectOf(schema);
  if (!metaValidators.has(Dialect)) {
    const ajv = new Dialect({ ...OPTIONS, meta: true, allErrors: true });
    metaValidators.set(Dialect, ajv.getSchema(String(ajv.defaultMeta())));
  }
  const validate = metaValidators.get(Dialect);
  return validate?.(schema) ? [] : (validate?.errors ?? []);
}

export function pathOf({ instancePath }: ErrorObject): string[] {
  return instancePath
    .split('/')
    .slice(1)
    .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
}

export function ruleOf({ params, message = 'is not valid' }: ErrorObject): string {
  return params.allowedValues ? `must be one of ${JSON.stringify(params.allowedValues)}` : message;
}

/** What a schema finds wrong with the arguments of a call, if anything. */
export function whyArgumentsFail(validate: ValidateFunction, args: unknown): string | undefined {
  if (validate(args)) return undefined;
  // The last error is the outermost: the earlier ones are the alternatives of a union.
  const error = validate.errors?.at(-1);
  return oneLine(error ? explain(error) : 'the arguments are not valid', 300);
}

function explain(error: ErrorObject): string {
  const { params } = error;
  const path = pathOf(error);
  const argument = (...rest: string[]) => `the argument "${[...path, ...rest].join('.')}"`;
  const stray = params.additionalProperty ?? params.unevaluatedProperty;
  if (stray !== undefined) return `${argument(stray)} is not one that the tool takes`;
  if (params.missingProperty !== undefined) return `${argument(params.missingProperty)} is missing`;
  return `${path.length > 0 ? argument() : 'the arguments'} ${ruleOf(error)}`;
}
