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

/** Clients refuse a whole list over one schema that is not an object's, or whose properties are not schemas. */
function objectSchema(schema: unknown): Tool['inputSchema'] {
  const { $schema: _, properties, ...rest } = isMapping(schema) ? schema : { additionalProperties: true };
  const fields = Object.entries(isMapping(properties) ? properties : {});
  return {
    ...rest,
    type: 'object',
    properties: Object.fromEntries(fields.map(([name, field]) => [name, isMapping(field) ? field : {}])),
  };
}

/** Zod writes "any JSON value" as a recursive reference, which some providers refuse. No constraint says the same. */
function withoutReferences(schema: unknown): unknown {
  if (Array.isArray(schema)) return schema.map(withoutReferences);
  if (!isMapping(schema)) return schema;
  const kept = Object.entries(schema).filter(([key]) => key !== '$ref' && key !== '$defs');
  return Object.fromEntries(kept.map(([key, value]) => [key, withoutReferences(value)]));
}
