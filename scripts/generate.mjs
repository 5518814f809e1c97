// Usage: npm run generate [-- --check]. Writes the JSON Schema and the manual's reference tables.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { DIAGNOSTIC_CODES } from '../specs/diagnostic.ts';
import { jsonSchema, jsonSchemaText } from '../specs/json-schema.ts';
import { fieldTable, table, typeTables } from './field-table.mjs';

const project = dirname(dirname(fileURLToPath(import.meta.url)));
const { check, root } = parseArgs({
  options: { check: { type: 'boolean' }, root: { type: 'string', default: project } },
}).values;

const schema = jsonSchema();
const codes = table(
  ['Code', 'Meaning'],
  Object.entries(DIAGNOSTIC_CODES).map(([code, meaning]) => [`\`${code}\``, meaning]),
);
const read = (path) => (existsSync(join(root, path)) ? readFileSync(join(root, path), 'utf8') : null);

function withTables(page) {
  return page
    .replace(
      /(<!-- fields: (\w+) -->).*?(<!-- \/fields -->)/gs,
      (_, open, kind, close) => `${open}\n${fieldTable(schema, kind)}\n${close}`,
    )
    .replace(
      /(<!-- types: (\w+) (\w+) -->).*?(<!-- \/types -->)/gs,
      (_, open, kind, field, close) => `${open}\n${typeTables(schema, kind, field)}\n${close}`,
    )
    .replace(/(<!-- codes -->).*?(<!-- \/codes -->)/gs, (_, open, close) => `${open}\n${codes}\n${close}`);
}

const pages = readdirSync(join(root, 'docs'), { recursive: true })
  .filter((name) => name.endsWith('.md'))
  .map((name) => join('docs', name));
const wanted = [
  ['schema/reeve.schema.json', jsonSchemaText()],
  ...pages.map((path) => [path, withTables(read(path))]),
];
for (const [path, text] of wanted.filter(([path, text]) => read(path) !== text)) {
  if (check) {
    console.error(`${path} is stale. Run: npm run generate`);
    process.exitCode = 1;
  } else {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
    console.log(`Wrote ${path}`);
  }
}
