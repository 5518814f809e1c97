import { expect, it } from 'vitest';
import { steps } from '../../state/tables/steps.ts';
import { BUSY, DECLINED, DONE, issueLedger, looseLedger, TIMEOUT } from './ledger-bench.ts';

const UNAUTHORIZED = { effect: 'none', error: 'HTTP 401', cause: 'auth' };

it('refuses a forbidden call and logs why, but leaves the issue to its run', async () => {
  const { sender, calls, logged, about, status } = await issueLedger({
    constraints: { forbiddenActions: ['send'] },
  });
  const reason = 'the RunSpec forbids "send" (forbiddenActions)';
  expect(await sender().ask()).toEqual({ do: 'refuse', reason });
  expect(await logged('call')).toEqual([
    { ...about, type: 'call.refused', message: `a call of send was refused: ${reason}` },
  ]);
  expect([await calls(), await status('work')]).toEqual([[], 'todo']);
});

it('blocks the issue and its step when the budget of calls is spent, and lets the run end by itself', async () => {
  const bench = await issueLedger({ budgets: { maxToolCalls: 1 } });
  await bench.agent('step', { name: 'mail', status: 'running' });
  await bench.sender().sends(DONE);
  const reason = 'its job has made all 1 of its tool calls (maxToolCalls)';
  expect(await bench.sender({ tool: 'pay' }).ask()).toEqual({ do: 'refuse', reason });
  expect(await bench.issue('work')).toMatchObject({ status: 'blocked', wait: { on: 'halt', what: reason } });
  expect(await bench.stored(steps)).toMatchObject([{ status: 'blocked', error: reason }]);
  expect(await bench.runs()).toMatchObject([{ stopRequest: null }]);

  await bench.sender({ tool: 'pay' }).ask();
  const [comment, ...others] = await bench.comments();
  expect(comment).toContain(`reeve: Blocked because ${reason}\n`);
  expect(comment).toContain('reeve issue retry work');
  expect(others).toEqual([]);
});

it.each([
  ['blocks the issue', {}, {}, 'blocked', 'blocked'],
  [
    'fails only the step, if the RunSpec says so',
    { askHumanOnAuthFailure: false },
    {},
    'failed',
    'in_progress',
  ],
  ['is left to a delivery, which has its own retries', {}, { sender: 'delivery' }, 'running', 'in_progress'],
])('a refused login %s', async (_, escalation, request, ofStep, ofIssue) => {
  const { sender, agent, stored, status } = await issueLedger({ escalation });
  await agent('step', { name: 'mail', status: 'running' });
  await sender(request).sends(UNAUTHORIZED);
  expect(await stored(steps)).toMatchObject([{ status: ofStep }]);
  expect(await status('work')).toBe(ofIssue);
});

it('records a refused login of work that has no issue to block', async () => {
  const { sender } = await looseLedger();
  expect((await sender().sends(UNAUTHORIZED)).call).toMatchObject({ status: 'failed', error: 'HTTP 401' });
});

it('blocks the issue at the very failure that repeats an error too often', async () => {
  const { sender, status } = await issueLedger({ budgets: { maxSameErrorRepeats: 1 } });
  await sender().sends(DECLINED);
  expect(await status('work')).toBe('todo');
  await sender().sends(DECLINED);
  expect(await status('work')).toBe('blocked');
});

it('starts no effect for a run that is being stopped', async () => {
  const { sender, person, first } = await issueLedger();
  await person('cancel', { run: first.id });
  expect((await sender().ask()).reason).toBe(`${first.id} is being stopped (cancelled by pat)`);
});

it('starts no effect for a job that its issue has left behind', async () => {
  const { sender, operator } = await issueLedger();
  await operator('issue_done', { issue: 'work' });
  await operator('issue_retry', { issue: 'work', fresh: true });
  expect((await sender({ runId: null }).ask()).reason).toBe('issue work has a new job');
});

it('lets a run that has finished its issue tell somebody so', async () => {
  const { sender, agent } = await issueLedger();
  await agent('issue_done');
  expect((await sender().ask()).do).toBe('send');
});

it('starts no effect for a cancelled issue, even for a run that nobody has told to stop', async () => {
  const { sender, store } = await issueLedger();
  await store.write((tx) => tx.run("UPDATE issues SET status = 'cancelled'"));
  expect((await sender().ask()).reason).toBe('issue work is cancelled');
});

it.each([
  ['its run has been cancelled', ({ person, first }) => person('cancel', { run: first.id })],
  ['another call has become unknown', ({ sender }) => sender({ tool: 'pay' }).sends(TIMEOUT)],
])('does not retry a temporary failure by itself once %s', async (_, meanwhile) => {
  const bench = await issueLedger();
  const me = bench.sender();
  bench.skip((await me.sends(BUSY)).ms);
  await meanwhile(bench);
  expect(await me.turn({ isAsking: false })).toMatchObject({ do: 'finish', call: { attempt: 1 } });
});
