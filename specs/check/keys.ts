import { canonicalJson } from '../canonical-json.ts';
import type { ToolSpec } from '../kinds/tool.ts';
import { isMapping, valueAt } from '../mapping.ts';
import { type DataProblem, quoted } from '../parse/problem.ts';
import type { Resource } from '../resource.ts';
import { fieldOf, scopingOf } from '../scoping.ts';
import { didYouMean } from '../suggest.ts';
import { splitToolName } from '../tool-name.ts';
import { type Finding, warningsOn } from './finding.ts';
import type { NameIndex } from './names.ts';

/** With any of these, `properties` does not list every argument. */
const OPEN_ENDED = ['$ref', 'allOf', 'anyOf', 'oneOf', 'if', 'patternProperties', 'additionalProperties'];

/** Warns of key rules by which the ledger would, without a word, drop a call or repeat one. */
export function* checkKeys(resources: Resource[], index: NameIndex): Generator<Finding> {
  const tools = new Map(
    resources.filter((each) => each.kind === 'Tool').map(({ name, spec }) => [name, spec]),
  );
  for (const resource of resources) {
    if (resource.kind !== 'Tool' && resource.kind !== 'RunSpec') continue;
    const problems =
      resource.kind === 'Tool'
        ? [...strayFields(resource.spec), ...strayOptions(resource.spec)]
        : hiddenSteps(resource, tools);
    yield* warningsOn(resource, index, problems);
  }
}

function* strayFields({ idempotency, inputSchema }: ToolSpec): Generator<DataProblem> {
  for (const list of ['scope', 'ignore'] as const) {
    for (const entry of idempotency[list]) {
      const field = fieldOf(entry);
      const stray = strayPart(inputSchema, field.split('.'));
      if (!stray) continue;
      yield {
        path: ['spec', 'idempotency', list],
        fragment: field,
        code: 'unknown-argument',
        message: `the inputSchema has no argument ${quoted(field)}, so naming it in ${list} does nothing`,
        hint: didYouMean(stray.name, stray.known) ?? 'add it to the inputSchema, or remove it here',
      };
    }
  }
}

function* strayOptions({ idempotency }: ToolSpec): Generator<DataProblem> {
  const ofTools = Object.entries(idempotency.tools ?? {}).map(([name, each]) => ({
    ...each,
    at: ['tools', name],
  }));
  for (const { scope, optional = [], at } of [{ ...idempotency, at: [] }, ...ofTools]) {
    const fields = scope.map(fieldOf);
    for (const field of optional.filter((each) => !fields.includes(each))) {
      yield {
        path: ['spec', 'idempotency', ...at, 'optional'],
        fragment: field,
        code: 'unknown-argument',
        message: `the scope has no ${quoted(field)}, so naming it in optional does nothing`,
        hint: didYouMean(field, fields) ?? 'add it to the scope, or remove it here',
      };
    }
  }
}

function strayPart(schema: unknown, [name, ...deeper]: string[]): { name: string; known: string[] } | null {
  const properties = valueAt(schema, ['properties']);
  if (name === undefined || !isMapping(properties)) return null;
  if (Object.hasOwn(properties, name)) return strayPart(properties[name], deeper);
  const isOpenEnded = OPEN_ENDED.some((keyword) => valueAt(schema, [keyword]));
  return isOpenEnded ? null : { name, known: Object.keys(properties) };
}

/** Steps that ask for different things, but only in arguments that the Tool's scope leaves out. */
function* hiddenSteps({ spec }: Resource<'RunSpec'>, tools: Map<string, ToolSpec>): Generator<DataProblem> {
  if (!spec.constraints.noDuplicateExternalActions) return;
  const firstWithKey = new Map<string, { name: string; args: unknown }>();
  for (const [position, { name, tool: toolName, args = {} }] of spec.steps.entries()) {
    const called = splitToolName(toolName ?? '');
    const tool = tools.get(called.tool);
    const scope = tool ? scopingOf(tool, called.remote).scope : [];
    const fields = scope.filter((entry) => typeof entry === 'string');
    // A file may change between two steps.
    if (fields.length === 0 || fields.length < scope.length || tool?.sideEffect === 'read_only') continue;
    const key = canonicalJson([toolName, fields.map((field) => [valueAt(args, field.split('.'))])]);
    const first = firstWithKey.get(key) ?? { name, args };
    firstWithKey.set(key, first);
    if (canonicalJson(first.args) === canonicalJson(args)) continue;
    yield {
      path: ['spec', 'steps', position, 'args'],
      code: 'same-call',
      message: `step ${quoted(name)} would get the receipt of step ${quoted(first.name)}, and send nothing`,
      hint: `the Tool tells calls apart only by ${fields.map(quoted).join(', ')}; add to its idempotency.scope`,
    };
  }
}
