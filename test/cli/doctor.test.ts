import { expect, it } from 'vitest';
import { withOrigin } from '../remote/origin.ts';
import { agent, issue, resource, sandbox } from '../support/index.ts';

/** An agent whose program is `script`, with the word that it is asked as `$0`. */
const model = (name, type, script, adapter = {}, spec = {}) =>
  resource('Agent', name, { adapter: { type, command: 'sh', args: ['-c', script], ...adapter }, ...spec });
const OPENCODE = 'case $0 in models) echo mock/m1;; --version) echo 1.2.3;; *) touch ran;; esac';

const SPECS = [
  resource('Fleet', 'fleet', { prices: { cheap: { input: 1, output: 2 } } }),
  agent('script', 'touch ran', { tools: ['mail'], adapter: { env: { KEY: { fromEnv: 'KEY' } } } }),
  agent('lost', 'true', {
    instructionsFile: 'gone.md',
    adapter: { cwd: 'gone', env: { A: { fromEnv: 'NO_A' }, B: { fromFile: 'no-b' } } },
  }),
  model('absent', 'claude_local', '', { command: 'no-such-program' }),
  model('broken', 'pi_local', 'echo "bad key $KEY" >&2; exit 3', { env: { KEY: { fromEnv: 'KEY' } } }),
  model('known', 'opencode_local', OPENCODE, { model: 'mock/m1' }),
  model('misspelt', 'opencode_local', OPENCODE, { model: 'mock/m2' }),
  model('priced', 'codex_local', 'echo 1', { model: 'cheap' }, { budget: { monthlyUsd: 5 } }),
  model('unpriced', 'codex_local', 'echo 1', { model: 'dear' }),
  model('killable', 'claude_local', 'echo 1', {}, { budget: { monthlyUsd: 5 } }),
  resource('RunSpec', 'capped', { objective: 'Work', budgets: { maxCostUsd: 1 } }),
  issue('task', { assigneeAgent: 'unpriced', runSpec: 'capped' }),
  resource('Tool', 'mail', { command: ['touch', 'ran'] }),
  resource('Tool', 'unchecked', { command: ['true'], verify: ['./gone.sh'] }),
  resource('Tool', 'hook', {
    http: { url: 'https://example.com', headers: { Authorization: { fromEnv: 'NO_TOKEN' } } },
  }),
].join('');
const env = { KEY: 'very-secret' };

it('names every fault, runs no work and prints no secret', async () => {
  const box = sandbox({ git: false });
  box.write({ 'specs/all.yaml': SPECS });
  const { code, stdout, stderr } = await box.reeve('doctor -o json', { env });
  const { ok, checks } = JSON.parse(stdout);
  const withStatus = (wanted) =>
    checks
      .filter(({ status }) => status === wanted)
      .map(({ subject, check, message }) => `${subject} ${check}: ${message}`);

  expect([code, ok]).toEqual([1, false]);
  expect(withStatus('failed')).toEqual(
    [
      /^agent\/lost cwd: .*gone is not a folder/,
      /^agent\/lost secret: .*NO_A, which is not set/,
      /^agent\/lost secret: .*no-b, which does not exist/,
      /^agent\/lost instructionsFile: cannot read/,
      /^agent\/absent command: .*not found on PATH/,
      /^agent\/broken version: --version failed \(exit code 3\): bad key \[redacted\]/,
      /^agent\/misspelt model: .*did you mean "mock\/m1"/,
      /^agent\/unpriced budget: .*maxCostUsd of RunSpec capped cannot be enforced; add dear/,
      /^tool\/unchecked verify: .*not found/,
      /^tool\/hook secret: .*NO_TOKEN/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect(withStatus('warning')).toEqual([
    expect.stringMatching(/^specs folder: agents absent, broken, .* and others work in/),
    expect.stringMatching(/^agent\/killable budget: .*is killed, so that escapes its budget; add default/),
  ]);
  expect(withStatus('ok')).toContain('agent/known version: 1.2.3');
  expect(stdout + stderr).not.toContain(env.KEY);
  expect([box.exists('ran'), box.exists('.reeve')]).toEqual([false, false]);
});

it('checks only the agents that are named, and the state folder', async () => {
  const box = sandbox({ git: false });
  box.write({ 'specs/all.yaml': SPECS, file: '' });
  const [sound, stateless, unknown] = await Promise.all(
    ['script', 'script --state file/state', 'scrip'].map((args) => box.reeve(`doctor ${args}`, { env })),
  );
  expect(sound).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/KEY is set.*tool\/mail.*none failed/s),
  });
  expect(stateless).toMatchObject({ code: 1, stdout: expect.stringMatching(/failed +writable/) });
  expect(unknown).toMatchObject({ code: 1, stderr: expect.stringContaining('did you mean "script"') });
});

it('checks a remote source by what is committed there', async () => {
  const box = withOrigin();
  const specs = ['pushed', 'unpushed'].map((name) => agent(name, 'true', { instructionsFile: `${name}.md` }));
  box.push({ 'specs/all.yaml': specs.join(''), 'pushed.md': 'Work' });
  box.commit({ 'unpushed.md': 'Work' });
  const { checks } = JSON.parse((await box.reeve('doctor -o json')).stdout);
  expect(checks.filter(({ status }) => status === 'failed')).toMatchObject([
    { subject: 'agent/unpushed', check: 'instructionsFile' },
  ]);
  expect(checks).toContainEqual(expect.objectContaining({ status: 'ok', message: 'pushed.md' }));
});
