import { expect, it } from 'vitest';
import { checkpoints } from '../../state/tables/checkpoints.ts';
import { steps } from '../../state/tables/steps.ts';
import { tool } from '../jobs/job-bench.ts';
import { FAILS } from '../support/bench-top.ts';
import { DONE, issueLedger, looseLedger, refusal } from './ledger-bench.ts';

const DECLARED = [
  { name: 'fetch', phase: 'gather', run: ['true'] },
  { name: 'sort', phase: 'gather', run: ['true'] },
  { name: 'draft', prompt: 'Write it' },
];

const positions = async ({ stored }) =>
  (await stored(checkpoints)).map(({ cause, position }) => {
    const { stepIndex, phase, remainingPhases } = position;
    return [cause, stepIndex, phase, remainingPhases];
  });

it('stores the declared steps in order, each with its kind', async () => {
  const { stored } = await issueLedger(
    { steps: [...DECLARED, { name: 'mail', tool: 'send' }] },
    tool('send'),
  );
  const rows = await stored(steps);
  expect(
    rows.map(({ position, name, phase, kind, status }) => [position, name, phase, kind, status]),
  ).toEqual([
    [0, 'fetch', 'gather', 'run', 'running'],
    [1, 'sort', 'gather', 'run', 'ready'],
    [2, 'draft', 'draft', 'prompt', 'ready'],
    [3, 'mail', 'mail', 'tool', 'ready'],
  ]);
  expect(rows[0].id).toMatch(/^step-/);
});

it('writes where the job stands after each declared step, and marks the end of a phase', async () => {
  const bench = await issueLedger({ steps: DECLARED });
  for (const _ of DECLARED) await bench.end();
  expect(await positions(bench)).toEqual([
    ['step', 1, 'gather', ['gather', 'draft']],
    ['phase', 2, 'draft', ['draft']],
    ['phase', 2, 'draft', []],
  ]);
});

it("writes a checkpoint after each of the agent's own steps", async () => {
  const bench = await issueLedger();
  await bench.agent('step', { name: 'read', phase: 'gather', status: 'succeeded' });
  await bench.agent('step', { name: 'mail', status: 'failed', error: 'no luck' });
  expect(await positions(bench)).toEqual([
    ['step', 0, 'gather', []],
    ['step', 1, 'mail', ['mail']],
  ]);
});

it("keeps with the agent's state its artifacts and last call, and no position if it has no steps", async () => {
  const { agent, sender, stored } = await issueLedger();
  await agent('artifact', { path: 'https://docs.example/1' });
  const { call } = await sender().sends(DONE);
  await agent('checkpoint', { state: 2 });
  await sender({ tool: 'pay', runId: null }).ask();
  const [, { cause, state, position }, withNoRun] = await stored(checkpoints);
  expect([cause, state]).toEqual(['agent', 2]);
  expect(position).toEqual({
    ...{ phase: null, stepIndex: null, remainingPhases: [] },
    ...{ artifacts: ['https://docs.example/1'], lastCallId: call.id },
  });
  expect(withNoRun.position.artifacts).toEqual([]);
});

it.each([
  ['succeeded', null, 'progress'],
  ['skipped', null, 'activity'],
  ['failed', 'why', 'activity'],
])('ends a step as %s, with the error %s, and its run has shown %s', async (status, error, evidence) => {
  const { agent, stored, runs, now } = await issueLedger();
  await agent('step', { name: 'read', status, error: 'why' });
  expect(await stored(steps)).toMatchObject([{ kind: 'recorded', status, error, endedAt: now() }]);
  expect(await runs()).toMatchObject([{ evidence }]);
});

it('starts a failed step again with no trace of its failure', async () => {
  const { agent, stored, first, now, skip } = await issueLedger();
  await agent('step', { name: 'read', status: 'failed', error: 'no luck' });
  skip(5);
  await agent('step', { name: 'read', status: 'running' });
  expect(await stored(steps)).toMatchObject([
    { status: 'running', runId: first.id, error: null, startedAt: now(), endedAt: null },
  ]);
});

it("files a call under its own run's latest open step", async () => {
  const { agent, sender, end, run } = await issueLedger();
  const start = (name, runId) => agent('step', { name, status: 'running' }, runId);
  const stepOf = async (tool, runId) => (await sender({ tool, runId }).sends(DONE)).call.stepId;
  await start('outer');
  const inner = await start('inner');
  expect(await stepOf('a', (await run()).id)).toBe(inner.id);
  expect(await stepOf('b', null)).toBeNull();
  await end(FAILS);
  expect(await stepOf('c', (await run()).id)).toBeNull();
});

it('files the call of a program that has no run under its step', async () => {
  const { agent, sender, store } = await issueLedger();
  const { id } = await agent('step', { name: 'mail', status: 'running' });
  await store.write((tx) => steps.update(tx, id, { runId: null }));
  expect((await sender({ runId: null }).ask()).call.stepId).toBe(id);
});

it('refuses a step past the budget, and blocks the issue', async () => {
  const { agent, status } = await issueLedger({ budgets: { maxSteps: 1 } });
  await agent('step', { name: 'read', status: 'succeeded' });
  expect(await refusal(agent('step', { name: 'mail', status: 'running' }))).toBe(
    'refused: step mail may not start: its job has taken all 1 of its steps (maxSteps).',
  );
  expect(await status('work')).toBe('blocked');
});

it('names the job in the log of a step that has no issue', async () => {
  const { agent, logged, about } = await looseLedger();
  await agent('step', { name: 'read', status: 'skipped' });
  const subject = `step 1 (read) of ${about.jobId}`;
  expect(await logged('step')).toEqual([
    { ...about, type: 'step.running', message: `${subject} started` },
    { ...about, type: 'step.skipped', message: `${subject} skipped` },
  ]);
});
