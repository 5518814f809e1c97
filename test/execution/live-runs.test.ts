import { expect, it } from 'vitest';
import { prints } from '../adapters/fake-runs.ts';
import { agent, issue, resource, sandbox } from '../support/index.ts';

const HANGS = 'exec sleep 600';
const ANSWERS = prints({ type: 'result', is_error: false, result: 'finished' });
const uses = (input, reason = 'tool-calls') =>
  prints({ type: 'step_finish', part: { reason, tokens: { input } } });

/** An agent with one issue of the same name, and no second run. */
const worker = (name, type, script, { adapter = {}, ...spec } = {}) =>
  agent(name, script, { adapter: { type, ...adapter }, completion: 'exit', autoRecover: false, ...spec }) +
  issue(name, { assigneeAgent: name });

it('stops the runs that hang, fall silent or spend their budget, and counts each cost once', async () => {
  const box = sandbox();
  const budget = { monthlyUsd: 3 };
  box.commit({
    'specs/all.yaml':
      resource('Fleet', 'fleet', {
        prices: { default: { input: 1, output: 1 }, dear: { input: 4, output: 4 } },
      }) +
      worker('hangs', 'claude_local', ANSWERS + HANGS) +
      worker('silent', 'process', HANGS, { adapter: { silenceSec: 1 } }) +
      worker('spends', 'opencode_local', uses(2e6) + uses(2e6) + HANGS, { budget }) +
      worker('ends', 'opencode_local', `${uses(2e6)}sleep 2\n${uses(2e6, 'stop')}`, { budget }) +
      worker('reports', 'process', 'reeve usage --output-tokens 1000000 --model dear'),
  });
  expect(await box.reeve('reconcile --once')).toMatchObject({ code: 0 });
  const runs = await box.json('get runs');
  expect(
    Object.fromEntries(runs.map((run) => [run.agent, [run.status, run.errorCode, run.usage.costUsd]])),
  ).toEqual({
    hangs: ['succeeded', null, null],
    silent: ['timed_out', 'silent', null],
    spends: ['cancelled', 'cancelled', 4],
    ends: ['succeeded', null, 4],
    reports: ['succeeded', null, 4],
  });
});

it('does not take a jump of the wall clock for running time', async () => {
  const box = sandbox();
  box.write({
    '../clock.cjs': `const { now } = Date;
      Date.now = () => now() + (require('node:fs').existsSync('started') ? 8 * 3600e3 : 0);`,
  });
  box.commit({
    'specs/all.yaml':
      agent('dev', 'touch started; reeve issue comment -m here; sleep 0.5') +
      resource('RunSpec', 'short', { objective: 'Work' }) +
      issue('fix', { assigneeAgent: 'dev', runSpec: 'short' }),
  });
  await box.reeve('reconcile --once', { env: { NODE_OPTIONS: `--require ${box.path('../clock.cjs')}` } });
  expect(await box.json('get runs')).toMatchObject([{ status: 'succeeded' }]);
});
