import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { agent, issue, resource, sandbox } from '../support/index.ts';

const step = (name, script) => ({ name, run: ['sh', '-c', `cd "$REEVE_WORKSPACE"; ${script}`] });
const job = (name, steps, workspaceDir = `out/${name}`) =>
  resource('RunSpec', name, { objective: 'Do <b>it</b>', artifacts: { workspaceDir }, steps }) +
  issue(name, { assigneeAgent: 'worker', runSpec: name });

it('leaves each run once in the log and the final state in the trace, through crashes', async () => {
  const box = sandbox();
  const steps = [
    step('one', 'echo first $TOKEN; printf hello > a.txt; ln -s a.txt link'),
    step('two', 'echo second >&2'),
  ];
  const worker = agent('worker', 'true', { adapter: { env: { TOKEN: { fromEnv: 'TOKEN' } } } });
  box.commit({ '.gitignore': 'out', 'specs/all.yaml': worker + job('report', steps) });
  const reconcile = (env = {}) => box.reeve('reconcile --once', { env: { TOKEN: 'hunter2-secret', ...env } });
  expect((await reconcile({ REEVE_CRASH_AT: 'run:before-settle' })).code).not.toBe(0);

  box.commit({ 'specs/all.yaml': worker + job('report', steps.slice(1)) });
  expect((await box.reeve('plan')).stdout).toContain('(issue report) keeps RunSpec report');
  expect((await reconcile({ REEVE_CRASH_AT: 'run:settled@2' })).code).not.toBe(0);
  expect((await reconcile()).code).toBe(0);

  const [id] = readdirSync(box.path('out/report'));
  const read = (name) => box.read(`out/report/${id}/${name}`);
  expect(read('run.log').match(/first|second|hunter2/g)).toEqual(['first', 'second']);
  const trace = JSON.parse(read('trace.json'));
  expect(trace).toMatchObject({
    job: { id, status: 'succeeded', budgets: { maxSteps: { used: 2, limit: 50 } } },
    runs: [{ status: 'succeeded' }, { status: 'succeeded' }],
    artifacts: [{ path: 'a.txt', size: 5, sha256: createHash('sha256').update('hello').digest('hex') }],
  });
  expect(trace.checkpoints[0].position).toMatchObject({ artifacts: ['a.txt'], remainingPhases: ['two'] });
  expect(read('transcript.md')).toContain('`Do <b>it</b>`');
  expect(read('transcript.md')).toContain('2. `two` succeeded');
});

it('settles runs whatever becomes of their workspaces', async () => {
  const box = sandbox();
  box.commit({
    precious: 'keep',
    'specs/all.yaml': [
      agent('worker', 'true', { maxConcurrentRuns: 5 }),
      job('deleted', [step('go', 'rm -r "$PWD"')]),
      job('replaced', [step('go', 'rm -r "$PWD"; touch "$REEVE_WORKSPACE"')]),
      job('linked', [
        step('go', `ln -s '${box.path('precious')}' run.log; ln -s '${box.path('precious')}' trace.json`),
      ]),
      job('loud', [step('go', 'yes | head -c 3000000; echo the end')]),
      job('unmakeable', [step('go', 'true')], 'precious/under'),
    ].join(''),
  });
  const { code, stderr } = await box.reeve('reconcile --once');
  expect(code).toBe(0);
  expect(stderr).toContain('cannot write evidence');
  const issues = await box.json('get issues');
  expect(issues.filter(({ status }) => status !== 'done')).toMatchObject([
    { name: 'unmakeable', status: 'blocked', wait: { what: expect.stringContaining('workspaceDir') } },
  ]);
  expect(box.read('precious')).toBe('keep');
  const log = box.read(`out/loud/${readdirSync(box.path('out/loud'))[0]}/run.log`);
  expect([log.length < 1.1 * 2 ** 20, log.includes('its last MiB'), log.endsWith('the end\n')]).toEqual([
    true,
    true,
    true,
  ]);
});

it('does not exit with a large trace behind, when the next step cannot start', async () => {
  const box = sandbox();
  // A sparse file, large enough to be left for a minute.
  const spend = 'reeve usage --cost-usd 2; dd if=/dev/null of=trace.json bs=1024 seek=60000';
  box.commit({
    '.gitignore': 'out',
    'specs/all.yaml':
      agent('worker', 'true', { budget: { monthlyUsd: 1 } }) +
      job('report', [step('one', spend), step('two', 'true')]),
  });
  await box.reeve('reconcile --once');

  const [id] = readdirSync(box.path('out/report'));
  expect(box.read(`out/report/${id}/transcript.md`)).toContain('1. `one` succeeded');
});
