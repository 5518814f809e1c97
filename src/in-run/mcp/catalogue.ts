import type { Tool } from '@modelcontextprotocol/sdk/types.js';
import * as z from 'zod';
import { isMapping } from '../../../specs/mapping.ts';
import { mcpNameOf } from '../../adapters/mcp-tool-names.ts';
import type { Operation } from '../../operations/operation.ts';
import { OPERATIONS, type OperationName } from '../../operations/table.ts';

/** One MCP tool, and the operation that its arguments become. */
export interface Listing {
  tool: Tool;
  toRequest(args: object): [OperationName, object];
}

/** One item of the `tools` operation's answer. */
export interface Offer {
  name: string;
  description?: string;
  inputSchema?: object;
  sideEffect: string;
}

/** A model's usage is read from its program's output, so a report of it would count twice. */
export function operationListings(): Listing[] {
  const all = Object.entries(OPERATIONS) as [OperationName, Operation][];
  return all
    .filter(([name, operation]) => operation.for !== 'operators' && !operation.isInternal && name !== 'usage')
    .map(([name, { summary, input, isReadOnly = false }]) => ({
      tool: {
        name,
        description: summary,
        inputSchema: objectSchema(withoutReferences(z.toJSONSchema(input, { io: 'input' }))),
        annotations: { readOnlyHint: isReadOnly },
      },
      toRequest: (args) => [name, args],
    }));
}

export function toolListing({ name, description, inputSchema, sideEffect }: Offer): Listing {
  return {
    tool: {
      name: mcpNameOf(name),
      title: name,
      description: description ?? `Call the Tool ${name}.`,
      inputSchema: objectSchema(inputSchema),
      annotations: { readOnlyHint: sideEffect === 'read_only' },
    },
    toRequest: (args) => ['call', { tool: name, args }],
  };
}

/**
 * Clients and providers refuse a whole list over one schema that is not plainly an object's, so alternatives
 * at its top are shown as one set of properties. Arguments are still checked against the schema as it was.
 */
function objectSchema(schema: unknown): Tool['inputSchema'] {
  const given = isMapping(schema) ? schema : { additionalProperties: true };
  const { $schema: _, properties, required, allOf, anyOf, oneOf, ...rest } = given;
  const fields = [allOf, anyOf, oneOf, { properties }]
    .flat()
    .flatMap((part) =>
      isMapping(part) && isMapping(part.properties) ? Object.entries(part.properties) : [],
    );
  const shown = new Map<string, object[]>();
  for (const [name, field] of fields)
    shown.set(name, [...(shown.get(name) ?? []), isMapping(field) ? field : {}]);
  return {
    ...rest,
    type: 'object',
    properties: Object.fromEntries([...shown].map(([name, forms]) => [name, merged(forms)])),
    ...(Array.isArray(required) && { required: required.filter((name) => typeof name === 'string') }),
  };
}

function merged([first = {}, ...others]: object[]): object {
  return others.length === 0 ? first : { anyOf: [first, ...others] };
}

/** Zod writes "any JSON value" as a recursive reference, which some providers refuse. No constraint says the same. */
function withoutReferences(schema: unknown): unknown {
  if (Array.isArray(schema)) return schema.map(withoutReferences);
  if (!isMapping(schema)) return schema;
  const kept = Object.entries(schema).filter(([key]) => key !== '$ref' && key !== '$defs');
  return Object.fromEntries(kept.map(([key, value]) => [key, withoutReferences(value)]));
}
