import { createRequire } from 'node:module';
import { expect, it } from 'vitest';
import { renderAnnotation } from '../../src/cli/render/annotations.ts';
import { agent, issue, load, places } from '../specs/tree.ts';
import { resource, sandbox } from '../support/index.ts';

const TOKEN = ['ghp', 'A1b2'.repeat(9)].join('_');

/** The SARIF schema is in draft-04, which the Ajv that comes with it can read. */
function sarifValidator() {
  const require = createRequire(createRequire(import.meta.url).resolve('@microsoft/jest-sarif'));
  const ajv = new (require('ajv'))({ schemaId: 'auto' });
  ajv.addMetaSchema(require('ajv/lib/refs/json-schema-draft-04.json'));
  return ajv.compile(require('./schemas/sarif-2.1.0-rtm.5.json'));
}

it('writes SARIF that passes its schema, with paths from the top of the repository', async () => {
  const box = sandbox();
  box.write({ 'team/specs/é 1.yaml': issue('a', 'assigneeAgent: "[x](y)"', 'description: see #12') });
  const { code, stdout } = await box.reeve('validate --repo team --format sarif');
  const log = JSON.parse(stdout);
  const isSarif = sarifValidator();
  expect([code, isSarif(log), isSarif.errors]).toEqual([1, true, null]);
  const { results, tool } = log.runs[0];
  expect(results.map(({ ruleIndex, level }) => `${level} ${tool.driver.rules[ruleIndex].id}`)).toEqual([
    'error invalid-value',
    'error unknown-reference',
    'warning cut-by-comment',
  ]);
  expect(results[1].message.text).toContain('\\[x\\](y)');
  expect(results[2].locations[0].physicalLocation).toMatchObject({
    artifactLocation: { uri: 'team/specs/%C3%A9%201.yaml' },
    region: { startLine: 7, startColumn: 20, endColumn: 23 },
  });
  results[0].level = 'fatal';
  expect(isSarif(log)).toBe(false);
});

it('lets no text become a workflow command, and fails on a warning only with --strict', async () => {
  const box = sandbox();
  box.write({ '::add-mask::x.yaml': issue('a', 'description: a##[error]b #1') });
  const env = { GITHUB_ACTIONS: 'true' };
  const [text, json, github] = await Promise.all(
    ['text', 'json', 'github --strict'].map((format) => box.reeve(`validate . --format ${format}`, { env })),
  );
  expect([text.code, json.code, github.code]).toEqual([0, 0, 1]);
  expect(text.stdout).toContain('add-mask');
  expect(text.stdout + json.stdout).not.toMatch(/^\s*::|##\[/m);
  expect(JSON.parse(json.stdout).diagnostics[0].message).toContain('a##[error]b');
  expect(github.stdout.split('\n')).toEqual([
    expect.stringMatching(/^::warning file=%3A%3Aadd-mask%3A%3Ax.yaml,line=6,col=28,.*a##\\\[error/),
    'Refused by --strict: 1 warning in 1 file',
    '',
  ]);
});

it('keeps an annotation on one line', () => {
  const [file, message] = ['a,line=9\r\n::x::%0A', 'b\n::y::%0A'];
  expect(renderAnnotation({ file, message, line: 1, column: 2, severity: 'error', code: 'too-deep' })).toBe(
    '::error file=a%2Cline=9%0D%0A%3A%3Ax%3A%3A%250A,line=1,col=2,endColumn=2,title=reeve%3A too-deep::b ::y::%250A',
  );
});

it.each([
  [`env: { A: ${TOKEN} }`, TOKEN],
  ['env: { DB_PASSWORD: correct horse }', 'horse'],
  ['env: { DB: "postgres://me:hunter22@db/x" }', 'hunter22'],
  ['args: [--api-key, hunter22]', 'hunter22'],
  ['args: [-c, API_TOKEN=hunter22 ./run]', 'hunter22'],
])('warns of the secret in %s, and never shows it', async (line, secret) => {
  expect((await load(agent('a', `  ${line}`))).diagnostics).toMatchObject([
    { severity: 'warning', code: 'secret-in-clear', line: 8 },
  ]);
  const flow = `apiVersion: reeve/v1\nkind: Agent\nspec: { adapter: { type: process, typo: 1, ${line} } }\n`;
  for (const text of [flow, agent('a', `  ${line} ]`), agent('a', `  ${line}`)]) {
    const { diagnostics } = await load(text);
    expect(diagnostics).not.toEqual([]);
    expect(JSON.stringify(diagnostics)).not.toContain(secret);
  }
});

it('takes no reference, path, limit or placeholder for a secret', async () => {
  const env =
    '  env: { TOKEN: { fromEnv: MY_TOKEN }, MAX_TOKENS: "100000", USE_TOKEN: "true", CREDENTIALS: /etc/a.json }';
  const args = '  args: [-c, "TOKEN=$OTHER run sk-learn-is-a-long-package-name"]';
  expect(places(await load(agent('a', env, args)))).toEqual([]);
});

it('warns of open work for an agent that nothing wakes, however much of it there is', async () => {
  const fleet = resource('Fleet', 'f', {
    agentDefaults: { heartbeat: { wakeOnAssignment: false, wakeOnOnDemand: false } },
  });
  const { diagnostics } = await load(
    fleet,
    agent('deaf'),
    agent('timed', 'heartbeat: { intervalSec: 60 }'),
    issue('timed', 'assigneeAgent: timed'),
    issue('over', 'assigneeAgent: deaf', 'status: done'),
    ...Array.from({ length: 210 }, (_, n) => issue(`open-${n}`, 'assigneeAgent: deaf')),
  );
  expect(diagnostics).toMatchObject(Array(100).fill({ severity: 'warning', code: 'never-woken' }));
  expect(diagnostics[0].line).toBe(49);
});

it("warns of a key rule that names no argument of the Tool's schema", async () => {
  const properties = { to: {}, subject: {}, free: {}, meta: { properties: { sentAt: {} } } };
  const mail = (name, more) =>
    resource('Tool', name, {
      command: ['true'],
      inputSchema: { properties, ...more },
      idempotency: {
        scope: ['to', 'subjct', 'free.form', { file: 'pdf' }],
        ignore: ['meta.sentAt', 'meta.sendAt'],
      },
    });
  const { diagnostics } = await load(mail('closed'), mail('open', { additionalProperties: true }));
  expect(diagnostics.map(({ severity, code }) => `${severity} ${code}`)).toEqual(
    Array(4).fill('warning unknown-argument'),
  );
  expect(diagnostics.map(({ message }) => /"(.*)"/.exec(message)[1]).sort()).toEqual([
    'meta.sendAt',
    'meta.sendAt',
    'pdf',
    'subjct',
  ]);
  expect(diagnostics.map(({ hint }) => hint)).toContain('did you mean "subject"?');
});

it.each([
  [1, { to: 'a', body: 'Final' }, ['to'], {}],
  [0, { to: 'b', body: 'Final' }, ['to'], {}],
  [0, { to: 'a', body: 'Final' }, [], {}],
  [0, { to: 'a', body: 'Final' }, ['to', { file: 'body' }], {}],
  [0, { to: 'a', body: 'Final' }, ['to'], { noDuplicateExternalActions: false }],
])(
  'warns %i times of a second step with %j, under scope %j and %j',
  async (times, args, scope, constraints) => {
    const steps = [
      { name: 'draft', tool: 'mail', args: { to: 'a', body: 'Draft' } },
      { name: 'final', tool: 'mail', args },
    ];
    const { diagnostics } = await load(
      resource('Tool', 'mail', { command: ['true'], idempotency: { scope } }),
      resource('RunSpec', 'report', { objective: 'Report', constraints, steps }),
    );
    expect(diagnostics).toMatchObject(Array(times).fill({ severity: 'warning', code: 'same-call' }));
  },
);

it("warns of an optional field that is not in its scope, and refuses tools' scopes without a server", async () => {
  const idempotency = { tools: { send: { scope: ['to', 'copy'], optional: ['copi'] } } };
  const server = await load(resource('Tool', 'mail', { mcp: { command: ['serve'] }, idempotency }));
  expect(server.diagnostics).toMatchObject([{ code: 'unknown-argument', hint: 'did you mean "copy"?' }]);
  const command = await load(resource('Tool', 'mail', { command: ['true'], idempotency }));
  expect(command.diagnostics).toMatchObject([{ severity: 'error' }]);
});
