import type { ErrorObject, ValidateFunction } from 'ajv';
import { messageOf } from '../errors.ts';
import { compileSchema, flawsIn, pathOf, ruleOf, whyArgumentsFail } from '../input-schema.ts';
import { valueAt } from '../mapping.ts';
import { type DataProblem, quoted } from '../parse/problem.ts';
import { oneLine } from '../printable.ts';
import type { Resource } from '../resource.ts';
import { closest } from '../suggest.ts';
import { splitToolName } from '../tool-name.ts';
import { type Finding, warningsOn } from './finding.ts';
import type { NameIndex } from './names.ts';

/** A flaw in one of these changes nothing in how arguments are checked. */
const ANNOTATION = /^(title|description|examples|deprecated|readOnly|writeOnly|format|\$\w+)$/;

/** The keywords whose loss to a slip of the hand lets wrong arguments through. */
const CONSTRAINTS = [
  ...['type', 'enum', 'required', 'properties', 'additionalProperties', 'items', 'pattern'],
  ...['minimum', 'maximum', 'minLength', 'maxLength', 'minItems', 'maxItems', 'oneOf', 'anyOf', 'allOf'],
];

const COMPILE_HINTS: [cause: RegExp, hint: string][] = [
  [
    /regular expression/,
    'a pattern is read with the u flag: escape only special characters, and put - last in [ ]',
  ],
  [/resolve reference/, 'Reeve fetches no schema: put the definition under $defs, and refer to it there'],
  [/./, 'write it as JSON Schema 2020-12, or name draft-07 in $schema'],
];

const AT = ['spec', 'inputSchema'];

/** Warns of a Tool's schema that cannot check calls as it is written, and of a step that it would refuse. */
export function checkInputSchemas(resources: Resource[], index: NameIndex): Finding[] {
  const validators = new Map<string, ValidateFunction | undefined>();
  const ofTools = resources.flatMap((tool) => {
    if (tool.kind !== 'Tool' || !tool.spec.inputSchema) return [];
    const { validate, problems } = judge(tool.spec.inputSchema);
    validators.set(tool.name, validate);
    return warningsOn(tool, index, problems);
  });
  const ofSteps = resources.flatMap((each) =>
    each.kind === 'RunSpec' ? warningsOn(each, index, refusedSteps(each, validators)) : [],
  );
  return [...ofTools, ...ofSteps];
}

function judge(schema: object): { validate?: ValidateFunction; problems: DataProblem[] } {
  const flaw = deepest(flawsIn(schema).filter(matters));
  const unknown = new Set<string>();
  try {
    const validate = compileSchema(schema, (keyword) => unknown.add(keyword));
    // A schema that refers only to itself compiles, and then never returns.
    validate({});
    const flawed = flaw ? [flawAt(schema, flaw, 'arguments are not checked as meant')] : [];
    return { validate, problems: [...flawed, ...[...unknown].flatMap(misspelt)] };
  } catch (error) {
    if (flaw) return { problems: [flawAt(schema, flaw, 'every call is refused')] };
    const cause = oneLine(messageOf(error), 300);
    const message = `the inputSchema cannot be compiled (${cause}), so every call is refused`;
    const hint = COMPILE_HINTS.find(([each]) => each.test(cause))?.[1];
    return { problems: [{ code: 'bad-input-schema', path: AT, atKey: true, message, hint }] };
  }
}

function matters(flaw: ErrorObject): boolean {
  const [last = '', parent] = pathOf(flaw).reverse();
  return flaw.keyword !== 'uniqueItems' && (parent === 'properties' || !ANNOTATION.test(last));
}

function deepest(flaws: ErrorObject[]): ErrorObject | undefined {
  return flaws.toSorted((a, b) => pathOf(b).length - pathOf(a).length)[0];
}

function flawAt(schema: object, flaw: ErrorObject, consequence: string): DataProblem {
  const keys = pathOf(flaw);
  const path = keys.map((key, depth) =>
    Array.isArray(valueAt(schema, keys.slice(0, depth))) ? Number(key) : key,
  );
  const isProperty = flaw.keyword === 'type' && String(flaw.params.type) === 'object,boolean';
  const rule = isProperty ? 'must be a schema, such as { type: string }' : ruleOf(flaw);
  return {
    code: 'bad-input-schema',
    path: [...AT, ...path],
    message: `${oneLine(['inputSchema', ...keys].join('.'), 200)} ${rule}, so ${consequence}`,
    hint:
      keys.at(-1) === 'required'
        ? 'list the names beside properties, as in required: [to]'
        : COMPILE_HINTS.at(-1)?.[1],
  };
}

function misspelt(keyword: string): DataProblem[] {
  const meant = closest(keyword, CONSTRAINTS);
  if (!meant || keyword.startsWith('x-')) return [];
  const message = `the inputSchema's ${quoted(keyword)} is no keyword, so it checks nothing`;
  return [
    { code: 'bad-input-schema', path: AT, fragment: keyword, message, hint: `did you mean "${meant}"?` },
  ];
}

function* refusedSteps(
  { spec }: Resource<'RunSpec'>,
  validators: Map<string, ValidateFunction | undefined>,
): Generator<DataProblem> {
  for (const [position, { name, tool = '', args = {} }] of spec.steps.entries()) {
    const validate = validators.get(splitToolName(tool).tool);
    const cause = validate && whyArgumentsFail(validate, args);
    if (!cause) continue;
    yield {
      code: 'refused-arguments',
      path: ['spec', 'steps', position, 'args'],
      message: `the call of step ${quoted(name)} would be refused: ${cause}`,
      hint: "correct its args, or the Tool's inputSchema",
    };
  }
}
