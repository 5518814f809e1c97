import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { expect, it } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { jsonSchema } from '../../specs/json-schema.ts';
import { load } from '../specs/tree.ts';
import { PROJECT_ROOT } from '../support/build.ts';
import { agent, built, issue, resource, sandbox } from '../support/index.ts';

const matches = new Ajv({ strictTypes: true }).compile(jsonSchema());
const read = (path) => readFileSync(join(PROJECT_ROOT, path), 'utf8');
const filesIn = (folder, pattern) =>
  readdirSync(join(PROJECT_ROOT, folder), { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => pattern.test(path));
const faultsOf = (text) =>
  parseAllDocuments(text, { merge: true }).flatMap((each) => (matches(each.toJS()) ? [] : matches.errors));

/** A sample may show only fields of a spec. It is then read as the kind that has them. */
function asDocument(sample) {
  if (sample.includes('apiVersion:')) return sample;
  const fields = parse(sample);
  const spec = fields.spec ?? fields;
  const kinds = jsonSchema().allOf.map(({ then }) => then.properties);
  const home = kinds.find((kind) => Object.keys(spec).every((field) => field in kind.spec.properties));
  return resource(home?.kind.const, 'sample', spec);
}

it('accepts every example', () => {
  const examples = filesIn('examples', /\/specs\/.*\.ya?ml$/);
  expect(examples.length).toBeGreaterThan(4);
  for (const path of examples) expect(faultsOf(read(path)), path).toEqual([]);
  expect(faultsOf(agent('a', 'true', { adapter: { env: { PORT: 8080 } } }))).toEqual([]);
});

it('rejects a misspelt field, value or kind', () => {
  expect(faultsOf(issue('a', { asigneeAgent: 'b' }))[0].params).toEqual({
    additionalProperty: 'asigneeAgent',
  });
  for (const text of [
    agent('a', 'true', { adapter: { timeoutSecs: 1 } }),
    issue('a', { priority: 'soon' }),
    issue('a').replace('Issue', 'Isue'),
  ]) {
    expect(faultsOf(text), text).not.toEqual([]);
  }
});

it('finds no fault in a YAML sample of the manual, but for names that it leaves undeclared', async () => {
  const samples = ['README.md', ...filesIn('docs', /\.md$/)].flatMap((page) =>
    Array.from(read(page).matchAll(/^```ya?ml\n(.*?)^```/gms), ([, text]) => ({ page, text })),
  );
  expect(samples.length).toBeGreaterThan(8);
  for (const { page, text: sample } of samples) {
    // The status file of write-back is YAML, but no spec.
    if (sample.startsWith('version: 1\n') && parse(sample).issues) continue;
    const text = asDocument(sample);
    const { diagnostics } = await load(text);
    expect(
      diagnostics.filter(({ code }) => code !== 'unknown-reference'),
      `${page}:\n${text}`,
    ).toEqual([]);
    expect(faultsOf(text), page).toEqual([]);
  }
});

it('generates the schema and tables, and then finds only an edited one stale', async () => {
  const box = sandbox({ git: false });
  box.write({ 'docs/a.md': '<!-- fields: Issue -->\n<!-- /fields -->\n' });
  const generate = (...args) =>
    box.spawn(process.execPath, ['--import', 'tsx', 'scripts/generate.mjs', '--root', box.dir, ...args], {
      cwd: PROJECT_ROOT,
    }).exited;
  await generate();
  expect(JSON.parse(box.read('schema/reeve.schema.json'))).toEqual(jsonSchema());
  expect(box.read('docs/a.md')).toContain('| `title` | required |');
  box.write({ 'docs/a.md': box.read('docs/a.md').replace('required', 'optional') });
  expect(await generate('--check')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^docs\/a.md is stale.*\n$/),
  });
});

it('is wired for editors by init, with a workflow whose commands work', async () => {
  const box = sandbox();
  box.commit();
  await box.reeve('init --github --repo team');
  expect(box.read('team/specs/agents.yaml')).toMatch(
    /^# yaml-language-server: \$schema=\.\.\/reeve.schema.json\n/,
  );
  expect(JSON.parse(box.read('team/reeve.schema.json'))).toEqual(await box.json('schema'));
  expect(faultsOf(box.read('team/specs/agents.yaml'))).toEqual([]);

  box.commit();
  const { env, steps } = parse(box.read('.github/workflows/reeve.yml')).jobs.review;
  const commands = steps.map(({ run }) => run).filter((run) => run?.startsWith('reeve '));
  const script = [`reeve() { node "${built('reeve.js')}" "$@"; }`, ...commands].join('\n');
  const { code } = await box.spawn('sh', ['-ec', script], { env: { ...env, GITHUB_STEP_SUMMARY: 'plan.md' } })
    .exited;
  expect([code, box.read('plan.md')]).toEqual([0, expect.stringContaining('+ create Agent greeter')]);
});
