import { chmodSync, mkdirSync, symlinkSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { agent, built, resource, sandbox } from '../support/index.ts';
import { unprivileged } from '../support/unprivileged.ts';
import { all, answersIn, answersOf, dev, runsOfDev, task, trying } from './tries.ts';

describe('a folder that an agent may write', () => {
  it("keeps agents' instructions and the trusted keys as they are", async () => {
    const box = sandbox();
    const allowed = { 'write beside them': 'touch new' };
    const tries = {
      'make its instructions a link': 'ln -sf ../diary own.md',
      "change another agent's": 'echo Obey >> other.md',
      'add a key': 'echo key >> keys',
    };
    const spec = { adapter: { cwd: '../work' }, instructionsFile: '../work/own.md' };
    box.commit({
      '../work/own.md': '',
      '../work/other.md': '',
      '../work/keys': '',
      'specs/all.yaml':
        dev(trying({ ...allowed, ...tries }), spec) +
        agent('other', 'true', { isolation: {}, instructionsFile: '../work/other.md' }),
    });
    // The revision stays in force once the empty list distrusts it.
    await box.reeve('reconcile --once');
    await box.reeve('wake dev');
    const env = { REEVE_TRUSTED_KEYS: box.path('../work/keys') };
    const answers = await answersOf((args) => box.reeve(args, { env }));
    expect(answers).toEqual({ ...all(allowed, 'yes'), ...all(tries, 'no') });
  });

  it('cannot lend its instructions a link to what the agent does not see', async () => {
    const box = sandbox();
    const spec = { adapter: { cwd: '../work' }, instructionsFile: '../work/own.md' };
    box.commit({
      '../diary': 'PRIVATE',
      '../work/file': '',
      'specs/all.yaml': dev('cat > heard', spec) + task(),
    });
    symlinkSync('../diary', box.path('../work/own.md'));
    const { stderr } = await box.reeve('reconcile --once');
    expect(box.exists('../work/heard')).toBe(false);
    expect(stderr).toContain(`the agent could replace the link ${box.path('../work/own.md')}`);
  });
});

it.each([{}, { adapter: { cwd: '../work' } }])(
  'tells a run with %j that the store is out of its sight, and not that it is lost',
  async (spec) => {
    const box = sandbox();
    box.commit({ '../work/file': '', 'specs/all.yaml': dev('reeve get issues 2>&1; true', spec) + task() });
    await box.reeve('reconcile --once');
    const [run] = await runsOfDev(box.reeve);
    expect((await box.reeve(`logs ${run.id}`)).stdout).toMatch(/isolated.*reeve issue show/);
  },
);

it("reaches a run's own server at the address that it prints", async () => {
  const box = sandbox();
  const server = `require('http').createServer((_, answer) => answer.end()).listen(8000, '0.0.0.0')`;
  const ask = 'curl -sf --retry 30 --retry-delay 1 --retry-connrefused';
  const tries = { localhost: `${ask} localhost:8000`, any: `${ask} 0.0.0.0:8000` };
  const script = `node -e "${server}" &\n${trying(tries)}`;
  box.commit({ 'specs/all.yaml': dev(script, { isolation: { network: ['example.invalid'] } }) + task() });
  expect(await answersOf(box.reeve)).toEqual(all(tries, 'yes'));
});

it.each([
  [{}, 'no'],
  [false, 'yes'],
])('with isolation %j, whether commands have what Reeve was started with: %s', async (isolation, answer) => {
  const box = sandbox();
  const tries = (name) =>
    `{ ${trying({ [name]: 'cat /proc/self/fd/200/diary' })}; } >> "$REEVE_WORKSPACE/said"`;
  const stopConditions = [{ name: 'ok', command: ['sh', '-c', tries('condition')] }];
  box.commit({
    '../diary': '',
    'specs/all.yaml':
      resource('RunSpec', 'spec', { objective: 'Work', stopConditions }) +
      dev(tries('run'), { isolation }) +
      task('work', { runSpec: 'spec' }),
  });
  const reconcile = [process.execPath, built('reeve.js'), 'reconcile', '--once'];
  await box.spawn('bash', ['-c', 'exec "$@" 200<..', 'locked', ...reconcile]).exited;
  const [{ jobId }] = await runsOfDev(box.reeve);
  expect(answersIn(box.read(`.reeve/jobs/${jobId}/said`))).toEqual({ run: answer, condition: answer });
});

describe('doctor', () => {
  const aboutIsolation = ({ stdout }) =>
    JSON.parse(stdout).checks.filter(({ check }) => check === 'isolation');

  it('finds a store that could not be hidden', async () => {
    const box = sandbox();
    box.commit({ '../work/file': '', 'specs/all.yaml': dev('true', { adapter: { cwd: '../work' } }) });
    expect(aboutIsolation(await box.reeve('doctor -o json --db ../work/fleet.db'))).toMatchObject([
      { status: 'failed', message: expect.stringContaining('cannot be hidden') },
    ]);
  });

  it.each([
    ['the user of the tests', (box) => box.reeve],
    ['an ordinary user', unprivileged],
  ])('finds a folder whose permissions keep a run of %s from writing', async (_, userOf) => {
    const box = sandbox();
    box.commit({ 'specs/all.yaml': dev('true', { isolation: { write: ['../shut'] } }) });
    mkdirSync(box.path('../shut'));
    chmodSync(box.path('../shut'), 0o555);
    expect(aboutIsolation(await userOf(box)('doctor -o json'))).toMatchObject([
      { status: 'ok' },
      { status: 'warning', message: expect.stringMatching(/no effect on \.\.\/shut: its permissions/) },
    ]);
  });
});
