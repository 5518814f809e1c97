import { expect, it } from 'vitest';
import { fieldTable, typeTables } from '../../scripts/field-table.mjs';
import { jsonSchema } from '../../specs/json-schema.ts';
import { anchorsOf, exists, linksOf, pathsIn, proseOf } from './pages.ts';

const MANUAL = pathsIn('docs').filter((path) => path.endsWith('.md'));
const EXAMPLES = pathsIn('examples').filter((path) => path.endsWith('/README.md'));

it('has no link to a file or heading that is not there', () => {
  const links = ['README.md', ...MANUAL, ...EXAMPLES].flatMap(linksOf);
  const broken = links.filter(
    ({ path, anchor }) => !exists(path) || (anchor && !anchorsOf(path).includes(anchor)),
  );
  expect(links.filter(({ anchor }) => anchor)).not.toEqual([]);
  expect(broken.map(({ page, target }) => `${page}: ${target}`)).toEqual([]);
});

it("lists every page in the README's tables", () => {
  const tables = proseOf('README.md').split('\n## Manual\n')[1];
  expect(MANUAL.filter((page) => !tables.includes(`](${page})`))).toEqual([]);
});

// Only the pages about the code are read. Elsewhere `specs/` and `src/` are folders of a user's repository.
it('names no source file or folder that is not there', () => {
  const named = MANUAL.filter((page) => /^docs\/(internals\/|architecture)/.test(page)).flatMap((page) =>
    Array.from(
      proseOf(page).matchAll(/`((?:src|state|specs|reconciler|test|scripts)\/[\w./-]*)`/g),
      ([, path]) => ({ page, path }),
    ),
  );
  // `format-N` stands for each stored format.
  const missing = named.filter(({ path }) => !exists(path.replace(/\/format-N$/, '')));
  expect(named).not.toEqual([]);
  expect(missing).toEqual([]);
});

it("gives each field of an adapter once, in its type's table or among the common ones", () => {
  const schema = jsonSchema();
  const agent = schema.allOf.find((branch) => branch.if.properties.kind.const === 'Agent').then;
  const namesIn = (text, row) => Array.from(text.matchAll(row), ([, name]) => name);
  const common = namesIn(fieldTable(schema, 'Agent'), /^\| `adapter\.(\w+)`/gm);
  const sections = typeTables(schema, 'Agent', 'adapter').split(/^## /m);
  expect(common).toContain('timeoutSec');
  for (const { properties } of agent.properties.spec.properties.adapter.oneOf) {
    const own = sections.find((section) => section.startsWith(`${properties.type.const}\n`));
    expect([...common, ...namesIn(own, /^\| `(\w+)`/gm)].sort()).toEqual(Object.keys(properties).sort());
  }
});
