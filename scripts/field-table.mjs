// The reference table of one kind, from its JSON Schema.

export function fieldTable(schema, kind) {
  const document = schema.allOf.find((branch) => branch.if.properties.kind.const === kind)?.then;
  if (!document) throw new Error(`there is no kind "${kind}"`);
  return table(['Field of `spec`', 'Default', 'Meaning'], rowsOf(document.properties.spec, ''));
}

export function table(headings, rows) {
  const line = (cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [headings, headings.map(() => '---'), ...rows].map(line).join('\n');
}

const code = (text) => `\`${text}\``;

function rowsOf(schema, prefix) {
  if (schema.oneOf) return rowsOfVariants(schema.oneOf, prefix);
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

/** A row that several variants share is given once, and says which they are. */
function rowsOfVariants(variants, prefix) {
  const typesByRow = new Map();
  for (const variant of variants) {
    for (const row of rowsOf(variant, prefix)) {
      const key = JSON.stringify(row);
      typesByRow.set(key, [...(typesByRow.get(key) ?? []), variant.properties.type.const]);
    }
  }
  const rows = [...typesByRow].map(([key, types]) => {
    const [name, fallback, meaning] = JSON.parse(key);
    const isGeneral = types.length === variants.length || name === code(`${prefix}type`);
    return [name, fallback, isGeneral ? meaning : `${meaning} For ${types.map(code).join(', ')}.`];
  });
  const names = rows.map(([name]) => name);
  return rows.sort(([a], [b]) => names.indexOf(a) - names.indexOf(b));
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
