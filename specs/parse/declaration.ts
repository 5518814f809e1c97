import { documentSchema, SPEC_SCHEMAS } from '../kinds/schemas.ts';
import { isMapping, type Mapping, valueAt } from '../mapping.ts';
import type { Declaration } from '../parsed-file.ts';
import { API_VERSION, hashResource, type Kind } from '../resource.ts';
import { didYouMean } from '../suggest.ts';
import type { DocumentData } from './document-data.ts';
import { explainIssues, shown } from './explain-schema.ts';
import type { DataProblem } from './problem.ts';
import { validate } from './validate.ts';

const KINDS = Object.keys(SPEC_SCHEMAS);

const LEGACY_BOOTSTRAP: DataProblem = {
  code: 'legacy-field',
  severity: 'warning',
  message: 'bootstrapPromptTemplate is legacy, and is sent only when an agent session starts afresh',
  hint: 'move its text to instructionsFile or promptTemplate',
  path: ['spec', 'bootstrapPromptTemplate'],
  atKey: true,
};

const schemas: Partial<Record<Kind, ReturnType<typeof documentSchema>>> = {};

export function schemaOf(kind: Kind): ReturnType<typeof documentSchema> {
  schemas[kind] ??= documentSchema(kind);
  return schemas[kind];
}

function isKind(kind: unknown): kind is Kind {
  return typeof kind === 'string' && KINDS.includes(kind);
}

/** What one document declares, as far as that can be told, and what is wrong with it. */
export function readDeclaration(
  data: DocumentData,
  place: Pick<Declaration, 'line' | 'index'>,
): { declaration?: Declaration; problems: DataProblem[] } {
  const document = data.value;
  if (!isMapping(document) || !isKind(document.kind)) return { problems: [whyNoKind(document)] };
  const { kind } = document;
  document.metadata ??= {};
  document.spec ??= {};
  const schema = schemaOf(kind);
  const { output, issues } = validate(schema, data);
  const problems = issues.length > 0 ? explainIssues(issues, schema, document) : [];
  if (kind === 'Agent' && valueAt(document, LEGACY_BOOTSTRAP.path) !== undefined)
    problems.push(LEGACY_BOOTSTRAP);
  const unclear = emptyIsolation(kind, data);
  if (unclear) problems.push(unclear);

  const name = valueAt(document.metadata, ['name']);
  if (typeof name !== 'string') return { problems };
  const declaration: Declaration = { kind, name, ...place };
  const previousName = valueAt(document.metadata, ['previousName']);
  if (typeof previousName === 'string') declaration.previousName = previousName;
  if (!output || unclear || data.problems.some(({ severity }) => severity !== 'warning')) {
    return { declaration: { ...declaration, draft: document.spec }, problems };
  }
  const { labels } = output.metadata;
  declaration.valid = { spec: output.spec, hash: hashResource(output.spec, labels) };
  if (Object.keys(labels).length > 0) declaration.labels = labels;
  if (kind === 'Agent' && isMapping(document.spec)) declaration.written = writtenFields(document.spec);
  return { declaration, problems };
}

/** Any other empty field counts as left out. Here that would run bare an agent that was meant to be confined. */
function emptyIsolation(kind: Kind, data: DocumentData): DataProblem | null {
  const at = kind === 'Agent' ? ['spec'] : kind === 'Fleet' && ['spec', 'agentDefaults'];
  const parent = at && valueAt(data.value, at);
  if (!at || !isMapping(parent) || 'isolation' in parent) return null;
  if (data.asTyped(parent, 'isolation') === undefined) return null;
  const hint = 'write {} for isolation with no network, or false for no isolation';
  return {
    code: 'invalid-value',
    message: 'isolation has no value',
    hint,
    path: [...at, 'isolation'],
    atKey: true,
  };
}

function writtenFields(spec: Mapping): string[] {
  return Object.entries(spec).flatMap(([field, value]) => [
    field,
    ...(isMapping(value) ? Object.keys(value).map((inner) => `${field}.${inner}`) : []),
  ]);
}

function whyNoKind(document: unknown): DataProblem {
  const kinds = `the kinds are ${KINDS.join(', ')}`;
  if (isMapping(document) && document.kind !== undefined) {
    const { kind } = document;
    const hint = (typeof kind === 'string' && didYouMean(kind, KINDS)) || kinds;
    return { code: 'unknown-kind', message: `unknown kind ${shown(kind)}`, hint, path: ['kind'] };
  }
  if (isMapping(document) && ('apiVersion' in document || 'spec' in document)) {
    return { code: 'missing-field', message: 'kind is missing', hint: kinds, path: ['kind'] };
  }
  const hint = Array.isArray(document)
    ? 'write each resource as a document of its own, with a line of --- between them'
    : `start it with "apiVersion: ${API_VERSION}" and a kind, or move the file out of the specs folder`;
  return { code: 'not-a-resource', message: 'this document is not a resource', hint, path: [] };
}
