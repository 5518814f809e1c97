import { expect, it } from 'vitest';
import { attempts, UNLAUNCHED } from '../../state/tables/calls.ts';
import { checkpoints } from '../../state/tables/checkpoints.ts';
import { FAILS } from '../support/bench-top.ts';
import { BUSY, DECLINED, DONE, issueLedger, looseLedger, TIMEOUT } from './ledger-bench.ts';

const REWORDED = { args: { text: '{"body":"reworded"}' } };
const READ = { sideEffect: 'read_only' };

it('stores the whole intent before anything is sent, and logs each change of the call', async () => {
  const { sender, calls, first, now, skip, about, logged } = await issueLedger();
  const me = sender({ isGated: true });
  const { call } = await me.ask();
  expect(call).toMatchObject({
    ...{ jobId: first.jobId, runId: first.id, lastRunId: first.id, stepId: null, approvalId: null },
    ...{ status: 'running', attempt: 1, tries: 1, replays: 0, inDoubt: false },
    ...{ owner: 'me', host: null, handle: UNLAUNCHED, createdAt: now(), startedAt: now(), endedAt: null },
  });
  expect(await calls()).toMatchObject([call]);
  skip(5);
  await me.tell({ outcome: DONE });
  expect(await calls()).toMatchObject([{ status: 'succeeded', endedAt: now() }]);
  const its = { ...about, callId: call.id };
  expect(await logged('call')).toEqual([
    { ...its, type: 'call.running', message: `${call.id} (send) started`, attempt: 1 },
    { ...its, type: 'call.succeeded', message: `${call.id} (send) succeeded` },
  ]);
});

it('keeps all of a failed attempt, and starts the next with new arguments and no receipt', async () => {
  const { sender, stored, calls, first, now, skip } = await issueLedger();
  const [me, startedAt] = [sender(), now()];
  await me.ask();
  skip(5);
  const said = { response: { text: 'no funds' }, correlationId: 'req_1' };
  const { call } = await me.tell({ outcome: { ...DECLINED, ...said } });
  await sender(REWORDED).ask();
  expect(await stored(attempts, '')).toMatchObject([
    {
      ...{ callId: call.id, number: 1, runId: first.id, args: { text: '{}' }, ...said },
      ...{ status: 'failed', error: 'declined', startedAt, endedAt: startedAt + 5 },
    },
  ]);
  expect(await calls()).toMatchObject([{ ...REWORDED, attempt: 2, tries: 2, response: null, error: null }]);
});

it('resends a call in doubt as it was first sent, as an effect still, and counts it once', async () => {
  const { sender, skip, job } = await issueLedger();
  const policy = { onUnknown: 'retry' };
  skip((await sender({ policy }).sends(TIMEOUT)).ms);
  const again = sender({ policy, ...REWORDED, ...READ });
  expect((await again.ask()).call).toMatchObject({ args: { text: '{}' }, sideEffect: 'external' });
  expect((await job()).callsUsed).toBe(1);
  expect((await again.tell({ outcome: { ...DECLINED, ...READ } })).call.status).toBe('unknown');
});

it.each([
  ['a read', 'external', 'read_only', 'failed'],
  ['an effect', 'read_only', 'external', 'unknown'],
])('judges an error by what the attempt showed the call to be: %s', async (_, before, sideEffect, status) => {
  const { sender, calls } = await issueLedger();
  await sender({ sideEffect: before }).sends({ ...TIMEOUT, sideEffect });
  expect(await calls()).toMatchObject([{ sideEffect, status }]);
});

it('keeps the run and the step of a call that Reeve resends with no run', async () => {
  const { sender, agent, skip, first } = await issueLedger();
  const step = await agent('step', { name: 'mail', status: 'running' });
  const policy = { onUnknown: 'retry' };
  skip((await sender({ policy }).sends(TIMEOUT)).ms);
  await agent('step', { name: 'mail', status: 'failed' });
  const { call } = await sender({ policy, runId: null, settlesOnly: true }).turn({ isAsking: false });
  expect(call).toMatchObject({ attempt: 2, runId: first.id, stepId: step.id });
});

it.each([
  ['an effect', {}, DONE, { callsUsed: 1, checkpoints: 1, evidence: 'progress' }],
  ['an effect that failed', {}, DECLINED, { callsUsed: 1, checkpoints: 1, evidence: 'none' }],
  ['a read', READ, DONE, { callsUsed: 1, checkpoints: 0, evidence: 'none' }],
  ['a delivery', { sender: 'delivery' }, DONE, { callsUsed: 0, checkpoints: 1, evidence: 'progress' }],
])('counts, checkpoints and takes for progress what it should of %s', async (_, request, outcome, left) => {
  const { sender, job, stored, runs } = await issueLedger();
  const { call } = await sender(request).sends(outcome);
  expect(await job()).toMatchObject({ callsUsed: left.callsUsed, lastCallId: call.id });
  expect(await stored(checkpoints)).toMatchObject(
    Array(left.checkpoints).fill({ cause: 'call', position: { lastCallId: call.id } }),
  );
  expect(await runs()).toMatchObject([{ evidence: left.evidence }]);
});

it('gives a later run the receipt, and logs the replay under that run', async () => {
  const { sender, end, run, calls, logged, about, first } = await issueLedger();
  const { call } = await sender().sends(DONE);
  await end(FAILS);
  const { id: runId } = await run();
  expect(await sender({ runId }).ask()).toMatchObject({ do: 'finish', replayed: true });
  expect(await calls()).toMatchObject([{ runId: first.id, lastRunId: runId, replays: 1 }]);
  expect(await logged('call.replayed')).toMatchObject([{ ...about, runId, callId: call.id }]);
});

it.each([
  ['from its receipt, once, after a run that was cut off', FAILS, ['finish', 'send']],
  ['afresh after a run that ended well', {}, ['send', 'wait']],
])('answers a read %s', async (_, result, turns) => {
  const { sender, agent, end, run } = await issueLedger();
  await agent('issue_checkout');
  await sender(READ).sends(DONE);
  await end(result);
  const next = sender({ ...READ, runId: (await run()).id });
  expect([(await next.ask()).do, (await next.ask()).do]).toEqual(turns);
});

it.each([
  ['a handle', { handle: 'pid 7' }],
  ['another outcome', { outcome: DONE }],
  ['a verdict', { verdict: 'happened' }],
])('lets %s change nothing of an attempt that has its receipt', async (_, report) => {
  const { sender, calls } = await issueLedger();
  const me = sender();
  await me.sends(DECLINED);
  const before = await calls();
  expect((await me.tell(report)).do).toBe('finish');
  expect(await calls()).toEqual(before);
});

it('takes no report for a call that it has never seen, and starts that call', async () => {
  const { sender } = await issueLedger();
  expect(await sender().tell({ outcome: DONE })).toMatchObject({ do: 'send', call: { status: 'running' } });
});

it('tells people once of an unknown outcome, on the issue and in their chat', async () => {
  const { sender, comments, notified, about } = await issueLedger();
  const { call } = await sender().sends(TIMEOUT);
  await sender().ask();
  expect(await comments()).toEqual([expect.stringContaining(`the outcome of ${call.id} (send) is unknown`)]);
  expect(await notified('call.unknown')).toMatchObject([
    {
      ...{ ...about, agent: 'worker', subject: call.id },
      message: `the outcome of ${call.id} (send) in work is unknown: timeout`,
      remedy: `check with the provider, then: reeve ledger resolve ${call.id} --as succeeded|failed`,
    },
  ]);
});

it('names the job of an unknown outcome where there is no issue', async () => {
  const { sender, comments, notified, first } = await looseLedger();
  await sender().sends(TIMEOUT);
  expect(await comments()).toEqual([]);
  expect((await notified('call.unknown'))[0].message).toContain(`in ${first.jobId} is unknown`);
});

it('hands a call in doubt to a person when its retries are spent', async () => {
  const { sender, calls, comments } = await issueLedger({ budgets: { maxRetriesPerToolCall: 0 } });
  const handed = { status: 'unknown', settler: 'person', error: 'timeout' };
  expect(await sender({ policy: { onUnknown: 'retry' } }).sends(TIMEOUT)).toMatchObject({
    do: 'finish',
    replayed: false,
    call: handed,
  });
  expect(await calls()).toMatchObject([handed]);
  expect(await comments()).toHaveLength(1);
});

it('counts an error that comes again, until the tool succeeds', async () => {
  const { sender, job } = await issueLedger();
  const streaks = [];
  for (const outcome of [DECLINED, DECLINED, DONE]) {
    await sender().sends(outcome);
    streaks.push((await job()).errorStreak);
  }
  expect(streaks).toEqual([...[0, 1].map((repeats) => ({ tool: 'send', error: 'declined', repeats })), null]);
});

it.each([
  ['the same call', 'send', { attempt: 3, tries: 1 }],
  ['a new call of the same tool', 'other', { attempt: 1, tries: 1 }],
])("forgets the failures of a program's own job when it asks for %s", async (_, idempotencyKey, call) => {
  const { sender, job } = await issueLedger({ budgets: { maxSameErrorRepeats: 1 } });
  const own = { sender: 'caller', runId: null };
  await sender(own).sends(DECLINED);
  await sender(own).sends(DECLINED);
  expect(await sender({ ...own, idempotencyKey }).ask()).toMatchObject({ do: 'send', call });
  expect((await job()).errorStreak).toBeNull();
});

it("renews the retries of a program's own call for good, though a back-off comes first", async () => {
  const { sender, calls } = await issueLedger({ budgets: { maxRetriesPerToolCall: 0 } });
  const own = sender({ sender: 'caller', runId: null });
  await own.sends(BUSY);
  expect(await own.ask()).toEqual({ do: 'wait', ms: 1000, isSharing: false });
  expect(await calls()).toMatchObject([{ tries: 0 }]);
});
