import { symlinkSync } from 'node:fs';
import { expect, it } from 'vitest';
import { reviewSpecs } from '../../specs/review.ts';
import { absentFrom } from '../../src/git/named-files.ts';
import { reviewOnDisk } from '../../src/git/review.ts';
import { doc, agent as plainAgent, treeOf } from '../specs/tree.ts';
import { resource, sandbox } from '../support/index.ts';

const summed = ({ diagnostics }) =>
  diagnostics.map(
    ({ line, severity, code, message, hint }) => `${line} ${severity} ${code}: ${message}; ${hint}`,
  );

const told = async (...documents) =>
  summed(await reviewSpecs(treeOf({ 'a.yaml': documents.join('---\n') }), async () => []));

const tool = (...schema) =>
  doc('Tool', 't', 'command: [cat]', 'inputSchema:', ...schema.map((line) => `  ${line}`));

it.each([
  [['type: object', 'required: to'], /^8 .*inputSchema.required must be array, so every call is refused/],
  [['properties:', '  to:', '    type: text'], /^9 .*properties.to.type must be one of.*"string"/],
  [['properties:', '  title: string'], /^8 .*properties.title must be a schema.*not checked as meant/],
  [['anyOf:', '- {}', '- { minLength: -1 }'], /^9 .*anyOf.1.minLength must be >= 0/],
  [['type: object', 'requried: [to]'], /^8 .*"requried" is no keyword.*"required"/],
  [["properties: { to: { pattern: '^[\\w-.]+$' } }"], /^6 .*cannot be compiled.*u flag/],
  [['$ref: https://example.invalid/mail.json'], /^6 .*cannot be compiled.*\$defs/],
])('warns of the inputSchema %j', async (schema, expected) => {
  const found = await told(tool(...schema));
  expect(found).toEqual([expect.stringMatching(expected)]);
  expect(found[0]).toContain('warning bad-input-schema');
});

it('says nothing of a schema that checks what it says', async () => {
  const annotated = [
    'description: 5',
    'examples: none',
    'example: 1',
    'x-type: a',
    'format: odd',
    'required: [a, a]',
  ];
  expect(await told(tool(...annotated))).toEqual([]);
  expect(await told(tool('$schema: "http://json-schema.org/draft-07/schema#"', 'items: [{}]'))).toEqual([]);
});

it("warns of a step that its Tool's schema refuses", async () => {
  const steps = [
    'steps:',
    '- { name: a, tool: t, args: { to: me } }',
    '- { name: b, tool: t, args: { ot: me } }',
  ];
  expect(await told(doc('RunSpec', 'r', 'objective: Send', ...steps), tool('required: [to]'))).toEqual([
    expect.stringMatching(/^8 warning refused-arguments.*step "b".*"to" is missing/),
  ]);
});

it.each([
  ['Tool', 'http: {', 'X-Team: "one\\ntwo"', /line break/],
  ['Tool', 'http: {', 'X-Team: "one\\n"', /line break/],
  ['Tool', 'mcp: {', 'X-Team: "it’s"', /U\+2019/],
  ['Tool', 'http: {', 'X-Team: a, x-team: b', /"x-team" is given twice/],
  ['Agent', 'adapter: { type: http,', 'Authorization: Bearer $MAIL_KEY', /as written.*fromEnv/],
  ['Tool', 'mcp: {', 'X-Team: "one\\n"', null],
  ['Tool', 'http: {', 'X-Team: "café\\t$5", X-Other: { fromEnv: OTHER }', null],
])('judges the headers of a %s with %s %s', async (kind, opening, headers, expected) => {
  const found = await told(doc(kind, 'x', `${opening} url: "http://127.0.0.1/", headers: { ${headers} } }`));
  expect(found).toEqual(expected ? [expect.stringMatching(expected)] : []);
});

function addSubmodule(box, path) {
  box.git('update-index', '--add', '--cacheinfo', `160000,${'1'.repeat(40)},${path}`);
}

it('calls a file absent only where the repository shows that it is', async () => {
  const box = sandbox();
  box.write({ 'team/here.md': 'a', 'team/dir/x.md': 'a', '.gitignore': 'built/\n' });
  symlinkSync('here.md', box.path('team/link.md'));
  box.commit();
  addSubmodule(box, 'team/vendor');
  box.git('commit', '-m', 'Add a submodule');
  const fine = ['./here.md', 'link.md', 'built/a.md', 'vendor/a.md', '/etc/a.md', '~/a.md', '../../a.md'];
  const absent = ['gone.md', 'dir', 'here.md/x', 'two words.md'];
  for (const commit of [null, box.git('rev-parse', 'HEAD')])
    expect(await absentFrom(box.path('team'), commit, [...fine, ...absent])).toEqual(absent);
});

it('warns of a missing instructionsFile where it is written, and refuses a submodule as reconcile does', async () => {
  const box = sandbox();
  box.commit({
    'specs/a.yaml': [plainAgent('a', 'instructionsFile: a.md'), plainAgent('b'), plainAgent('c')].join(
      '---\n',
    ),
    'specs/fleet.yaml': doc('Fleet', 'f', 'agentDefaults: { instructionsFile: all.md }'),
  });
  for (const path of ['specs/team', 'specs/.tooling', 'vendor']) addSubmodule(box, path);
  const found = async (worktree) =>
    (await reviewOnDisk({ repoDir: box.dir, specsPath: 'specs', worktree })).diagnostics.map(
      ({ file, line, severity, code }) => `${file}:${line} ${severity} ${code}`,
    );
  const missing = ['specs/a.yaml:8 warning missing-file', 'specs/fleet.yaml:5 warning missing-file'];
  expect(await found(false)).toEqual(['specs/team:1 error submodule', ...missing]);
  expect(await found(true)).toEqual(missing);
});

it('puts every place in the log of a GitHub job, and looks for files above specs that are named outright', async () => {
  const box = sandbox();
  const issues = Array.from({ length: 11 }, (_, n) => [
    `team/specs/${n}.yaml`,
    resource('Issue', `i${n}`, { title: 'Work', assigneeAgent: 'nobody' }),
  ]);
  box.write({
    ...Object.fromEntries(issues),
    'team/specs/a.yaml': plainAgent('a', 'instructionsFile: a.md'),
    'team/a.md': 'Work.',
  });
  const { stdout, stderr } = await box.reeve('validate team/specs --format github');
  expect(stdout.match(/^::/gm)).toHaveLength(11);
  expect(stderr.match(/^team\/specs\/\d+\.yaml:\d+:\d+ error: no agent/gm)).toHaveLength(11);
});
