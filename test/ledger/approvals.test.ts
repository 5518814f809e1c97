import { expect, it } from 'vitest';
import { approvals } from '../../state/tables/approvals.ts';
import { attempts } from '../../state/tables/calls.ts';
import { BUSY, DONE, GUARDED, issueLedger, looseLedger, refusal, TIMEOUT } from './ledger-bench.ts';

const paying = (usd) => ({ ...GUARDED, args: { text: `{"usd":${usd}}` } });

it('holds a guarded call, uncounted, and asks a person about its very arguments', async () => {
  const { sender, calls, stored, job, issue, notified, about, runs } = await issueLedger();
  const turn = await sender(paying(1)).ask();
  const { id: callId, approvalId: id } = turn.call;
  const [call, question] = [{ status: 'prepared', attempt: 0, owner: null }, 'call send with {"usd":1}'];
  expect(turn).toMatchObject({ do: 'finish', replayed: false, call });
  expect(await calls()).toMatchObject([{ ...call, approvalId: id }]);
  expect(await stored(approvals)).toMatchObject([{ ...about, id, callId, question, status: 'pending' }]);
  expect((await job()).callsUsed).toBe(0);
  expect(await issue('work')).toMatchObject({
    status: 'blocked',
    wait: { on: 'approval', who: id, what: question },
  });
  expect(await runs()).toMatchObject([{ stopRequest: null }]);
  expect(await notified('approval.requested')).toMatchObject([
    {
      ...{ ...about, agent: 'worker', subject: id },
      message: `worker asks for approval on work: ${question}`,
      remedy: `reeve approve ${id}, or reeve reject ${id}`,
    },
  ]);
});

it('sends what was approved, whatever is asked for afterwards', async () => {
  const { sender, person, stored, logged, wakes } = await issueLedger();
  const { approvalId: id } = (await sender(paying(1)).ask()).call;
  expect((await sender(paying(2)).ask()).call).toMatchObject({ status: 'prepared', approvalId: id });
  await person('approve', { id });
  expect(await sender(paying(2)).ask()).toMatchObject({
    do: 'send',
    call: { args: paying(1).args, approvalId: id, attempt: 1 },
  });
  expect(await stored(attempts, '')).toEqual([]);
  expect((await logged('issue.')).map(({ message }) => message)).toEqual([
    `issue work is blocked: waits for ${id}`,
    `issue work is todo: ${id} was approved by pat`,
  ]);
  expect((await wakes()).at(-1)).toMatchObject({ issue: 'work', reason: 'approval_decided' });
});

it('does not carry an approval over to other arguments once the Tool needs none', async () => {
  const { sender, person, skip } = await issueLedger();
  await person('approve', { id: (await sender(paying(1)).ask()).call.approvalId });
  skip((await sender(paying(1)).sends(BUSY)).ms);
  const { args } = paying(2);
  expect((await sender({ args }).ask()).call).toMatchObject({ args, approvalId: null });
});

it.each([
  [{ message: 'Too much' }, 'rejected by pat: Too much'],
  [{}, 'rejected by pat'],
])('makes a rejection the final receipt of its call (%j)', async (note, error) => {
  const { sender, person, now } = await issueLedger();
  await person('reject', { id: (await sender(GUARDED).ask()).call.approvalId, ...note });
  expect(await sender(GUARDED).ask()).toMatchObject({
    do: 'finish',
    call: { status: 'cancelled', error, endedAt: now() },
  });
});

it('answers a decision that is given twice, and acts on it once', async () => {
  const { agent, person, logged } = await issueLedger();
  const { id } = await agent('request_approval', { message: 'Pay?' });
  await person('approve', { id });
  expect((await person('approve', { id })).status).toBe('approved');
  expect(await logged('approval.approved')).toHaveLength(1);
});

it('wakes the agent only for the last of its questions', async () => {
  const { agent, person, wakes } = await issueLedger();
  const { id } = await agent('request_approval', { message: 'Pay?' });
  await agent('request_approval', { message: 'Mail?' });
  await person('approve', { id });
  expect(await wakes()).toHaveLength(1);
});

it('checks the issue out for a question, and asks anew one that has been answered', async () => {
  const { agent, person, logged } = await issueLedger();
  const first = await agent('request_approval', { message: 'Pay?' });
  expect(await logged('issue.checkout')).toHaveLength(1);
  await person('reject', { id: first.id });
  expect((await agent('request_approval', { message: 'Pay?' })).id).not.toBe(first.id);
});

it.each([
  ['is done', ({ agent }) => agent('issue_done'), { status: 'done' }],
  [
    'has been halted',
    ({ sender }) => sender({ tool: 'pay' }).sends({ effect: 'none', error: 'HTTP 401', cause: 'auth' }),
    { status: 'blocked', wait: { on: 'halt' } },
  ],
  [
    'waits for an unknown call',
    ({ sender, pass }) => sender({ tool: 'pay' }).sends(TIMEOUT).then(pass),
    { status: 'blocked', wait: { on: 'call' } },
  ],
])('lets neither a question nor its answer move an issue that %s', async (_, beforehand, expected) => {
  const bench = await issueLedger();
  await beforehand(bench);
  const { call } = await bench.sender({ ...GUARDED, sideEffect: 'read_only' }).ask();
  expect(await bench.issue('work')).toMatchObject(expected);
  await bench.person('approve', { id: call.approvalId });
  expect(await bench.issue('work')).toMatchObject(expected);
});

it('wakes nobody for a decision on an issue that has gone to a person', async () => {
  const { agent, person, store, wakes } = await issueLedger();
  const { id } = await agent('request_approval', { message: 'Pay?' });
  await store.write((tx) => tx.run("UPDATE issues SET assignee_agent = NULL, assignee_user = 'kim'"));
  await person('approve', { id });
  expect(await wakes()).toHaveLength(1);
});

it('wakes work that has no issue in its own job and task', async () => {
  const { agent, person, wakes, first, notified } = await looseLedger();
  const { id } = await agent('request_approval', { message: 'Pay?' });
  expect(await notified('approval.requested')).toMatchObject([{ message: 'worker asks for approval: Pay?' }]);
  await person('approve', { id });
  expect((await wakes())[1]).toMatchObject({
    ...{ agent: 'worker', jobId: first.jobId, taskKey: 'inbox' },
    ...{ source: 'automation', reason: 'approval_decided', detail: `${id} was approved by pat` },
  });
});

it('takes a decision on a call that no run asked for', async () => {
  const { sender, person, status } = await issueLedger();
  await person('approve', { id: (await sender({ ...GUARDED, runId: null }).ask()).call.approvalId });
  expect(await status('work')).toBe('todo');
});

it('lets a person take back the approval of a call that was never made, and of no other', async () => {
  const { sender, operator, end, calls } = await looseLedger();
  const approved = async (tool) => {
    const { approvalId: id } = (await sender({ ...GUARDED, tool }).ask()).call;
    await operator('approve', { id });
    return id;
  };
  const [made, unmade] = [await approved('send'), await approved('pay')];
  await sender(GUARDED).sends(DONE);
  await end();
  await end();
  expect(await refusal(operator('reject', { id: made }))).toBe(`conflict: ${made} is already approved.`);
  await operator('reject', { id: unmade });
  expect(await calls()).toMatchObject([{ status: 'succeeded' }, { status: 'cancelled' }]);
});
