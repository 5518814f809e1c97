import { expect, it } from 'vitest';
import { coder, fakeRuns, prints } from './fake-runs.ts';

const ANSWER = { type: 'result', is_error: false, result: 'finished' };
const LIMIT = { type: 'result', is_error: true, api_error_status: 429, result: 'slow down' };

it.each([
  ['had finished', prints(ANSWER), { status: 'succeeded', summary: 'finished' }],
  ['had finished, and ignores SIGTERM', `trap '' TERM\n${prints(ANSWER)}`, { status: 'succeeded' }],
  ['had met a limit', prints(LIMIT), { status: 'failed', errorCode: 'rate_limited' }],
  ['had gone on', prints(ANSWER, { type: 'assistant' }), { status: 'timed_out' }],
  [
    'says that it was interrupted',
    prints({ type: 'result', terminal_reason: 'aborted' }),
    { status: 'timed_out' },
  ],
])('settles a program that only its supervisor stopped, and that %s', async (_, script, expected) => {
  const { wake } = await fakeRuns(coder('claude_local', { adapter: { timeoutSec: 1, graceSec: 0 } }));
  expect((await wake(`${script}exec sleep 600`)).run).toMatchObject(expected);
});

it.each([
  [[], '7.5'],
  [['--max-budget-usd=9'], '7.5'],
  [['--max-budget-usd', '2'], '2'],
])("caps Claude at what is left of its budget, beside the agent's own %j", async (extraArgs, cap) => {
  const { wake } = await fakeRuns(
    coder('claude_local', { budget: { monthlyUsd: 10 }, adapter: { extraArgs } }),
  );
  await wake(prints({ ...ANSWER, total_cost_usd: 2.5 }));
  expect((await wake(prints(ANSWER))).args.slice(-2)).toEqual(['--max-budget-usd', cap]);
});
