import * as z from 'zod';
import { documentSchema, SPEC_SCHEMAS } from './kinds/schemas.ts';
import type { Kind } from './resource.ts';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

const KINDS = Object.keys(SPEC_SCHEMAS) as Kind[];

/**
 * One document of any kind, in draft-07. It chooses by `kind` with if and then, so that an editor reports
 * the faults of that kind alone. Rules that compare fields or resources are left to `validate`.
 */
export function jsonSchema(): JsonSchema {
  const { anyOf: documents = [], ...shared } = z.toJSONSchema(z.union(KINDS.map(documentSchema)), {
    target: 'draft-7',
    io: 'input',
    override({ jsonSchema: schema, path }) {
      if (path.at(-1) !== 'propertyNames') takeTextAsTyped(schema);
    },
  });
  return {
    ...shared,
    title: 'Reeve resource',
    description: 'One document of a Reeve spec file.',
    type: 'object',
    required: ['apiVersion', 'kind', 'metadata'],
    properties: {
      apiVersion: {},
      kind: { description: 'What the document declares.', enum: KINDS },
      metadata: {},
    },
    allOf: documents.map((document, index) => ({
      if: { type: 'object', properties: { kind: { const: KINDS[index] } }, required: ['kind'] },
      // biome-ignore lint/suspicious/noThenProperty: a keyword of JSON Schema
      then: document,
    })),
  };
}

/** The loader reads `PORT: 8080` and `args: [sleep, 5]` as text, so an editor must not refuse them. */
function takeTextAsTyped(schema: z.core.JSONSchema.BaseSchema): void {
  const isFreeText = Object.keys(schema).every((key) => ['type', 'description', 'default'].includes(key));
  if (schema.type !== 'string' || !isFreeText) return;
  delete schema.type;
  const description = 'Read as text, as it is typed.';
  schema.anyOf = [{ type: 'string' }, { type: 'number', description }, { type: 'boolean', description }];
}

/** The content of `reeve.schema.json`. */
export function jsonSchemaText(): string {
  return `${JSON.stringify(jsonSchema(), null, 2)}\n`;
}
