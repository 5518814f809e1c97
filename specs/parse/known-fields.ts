import * as z from 'zod';
import { isMapping, type Mapping, type Path, valueAt } from '../mapping.ts';

const jsonSchemas = new WeakMap<z.ZodType, unknown>();

/** The JSON Schemas that the value at `path` may match: several, where the schema has a union. */
function schemasAt(schema: z.ZodType, path: Path): Mapping[] {
  if (!jsonSchemas.has(schema)) jsonSchemas.set(schema, z.toJSONSchema(schema, { io: 'input' }));
  let found = alternatives(jsonSchemas.get(schema));
  for (const step of path) {
    found = found.flatMap((parent) =>
      alternatives(valueAt(parent.properties, [step]) ?? parent.items ?? parent.additionalProperties),
    );
  }
  return found;
}

function alternatives(schema: unknown): Mapping[] {
  if (!isMapping(schema)) return [];
  const union = schema.anyOf ?? schema.oneOf;
  return Array.isArray(union) ? [schema, ...union.flatMap(alternatives)] : [schema];
}

export function fieldsAt(schema: z.ZodType, path: Path): string[] {
  const fields = schemasAt(schema, path).flatMap(({ properties }) => Object.keys(properties ?? {}));
  return [...new Set(fields)];
}

/** The fixed values that a field may have; none if it is free. */
export function choicesAt(schema: z.ZodType, path: Path): string[] {
  return schemasAt(schema, path).flatMap((each) => [each.enum ?? each.const ?? []].flat().map(String));
}

export function descriptionAt(schema: z.ZodType, path: Path): string | undefined {
  const description = schemasAt(schema, path)[0]?.description;
  return typeof description === 'string' ? description : undefined;
}

/** The shallowest mapping that has this field, for when it was written at the wrong level. */
export function homeOf(schema: z.ZodType, field: string): Path | undefined {
  const queue: Path[] = [[]];
  for (const path of queue) {
    const fields = fieldsAt(schema, path);
    if (fields.includes(field)) return path;
    queue.push(...fields.map((child) => [...path, child]));
  }
  return undefined;
}
