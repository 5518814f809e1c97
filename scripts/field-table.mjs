// The reference tables of the kinds, from their JSON Schema.
import { isDeepStrictEqual } from 'node:util';

export function fieldTable(schema, kind) {
  return table(['Field of `spec`', 'Default', 'Meaning'], rowsOf(specOf(schema, kind), ''));
}

/** A section for each `type` of a field such as an Agent's `adapter`, less the rows that `fieldTable` has. */
export function typeTables(schema, kind, field) {
  const variants = specOf(schema, kind).properties[field]?.oneOf;
  if (!variants) throw new Error(`${kind} has no field "${field}" with several types`);
  return variants
    .flatMap((variant) => {
      const { type } = variant.properties;
      const rows = rowsBesideType(variant, '').filter((row) => !isInAll(variants, row, ''));
      return [
        `## ${type.const}`,
        type.description,
        table([`Field of ${code(field)}`, 'Default', 'Meaning'], rows),
      ];
    })
    .join('\n\n');
}

export function table(headings, rows) {
  const line = (cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [headings, headings.map(() => '---'), ...rows].map(line).join('\n');
}

const code = (text) => `\`${text}\``;

function specOf(schema, kind) {
  const document = schema.allOf.find((branch) => branch.if.properties.kind.const === kind)?.then;
  if (!document) throw new Error(`there is no kind "${kind}"`);
  return document.properties.spec;
}

function rowsOf(schema, prefix) {
  if (schema.oneOf) return commonRows(schema.oneOf, prefix);
  if (schema.items) return rowsOf(schema.items, `${prefix.slice(0, -1)}[].`);
  // Of a union, a lone mapping has fields of its own. Several are ways to write one value.
  const mappings = schema.anyOf?.filter((each) => each.properties) ?? [];
  if (mappings.length === 1) return rowsOf(mappings[0], prefix);
  if (schema.additionalProperties) return rowsOf(schema.additionalProperties, `${prefix}*.`);
  return Object.entries(schema.properties ?? {}).flatMap(([name, field]) => [
    [code(prefix + name), defaultOf(field, schema.required?.includes(name)), meaningOf(field, prefix + name)],
    ...rowsOf(field, `${prefix}${name}.`),
  ]);
}

/** One row for the choice of type, and the rows that every type has. `typeTables` gives the others. */
function commonRows(variants, prefix) {
  const types = variants.map(({ properties }) => code(properties.type.const));
  return [
    [code(`${prefix}type`), 'required', `Decides which other fields there are. Values: ${types.join(', ')}.`],
    ...rowsBesideType(variants[0], prefix).filter((row) => isInAll(variants, row, prefix)),
  ];
}

function rowsBesideType(variant, prefix) {
  return rowsOf(variant, prefix).filter(([name]) => name !== code(`${prefix}type`));
}

function isInAll(variants, row, prefix) {
  return variants.every((variant) => rowsOf(variant, prefix).some((other) => isDeepStrictEqual(other, row)));
}

function defaultOf(field, isRequired) {
  if (field.default === undefined) return isRequired ? 'required' : '';
  return field.properties ? '' : code(JSON.stringify(field.default));
}

function meaningOf(field, path) {
  if (!field.description) throw new Error(`${path} has no description. Add one with .describe().`);
  const text = field.description.replace(/[*<]/g, '\\$&');
  if (field.const) return `${code(field.const)}: ${text}`;
  return field.enum ? `${text} Values: ${field.enum.map(code).join(', ')}.` : text;
}
