import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { driveCall } from '../../reconciler/ledger/drive.ts';
import { takeTurn } from '../../reconciler/ledger/turn.ts';
import { SENDER_LOST } from '../../reconciler/rules/calls.ts';
import { thisOwner } from '../../src/system/process/owner.ts';
import { fleetStatus } from '../../src/views/status.ts';
import { calls } from '../../state/tables/calls.ts';
import { FAILS, MINUTE } from '../support/bench-top.ts';
import { agent } from '../support/index.ts';
import { workbench } from '../tools/workbench.ts';
import { jobBench, tool } from './job-bench.ts';

const FAILS_ONCE = 'test -f tried || { touch tried; exit 1; }';
const verify = ['sh', '-c', 'test -f landed || exit 10'];
const slowTool = tool('send', FAILS_ONCE, { verify, settleSec: 3600 });

/** An issue whose one recovery is under way, so that any further one would block it. */
async function onItsLastRun() {
  const job = await jobBench({}, slowTool);
  await job.end(FAILS);
  return job;
}

/** A live run with no issue, whose call is unknown. */
async function calledWithNoIssue(send = slowTool) {
  const job = await jobBench({}, send);
  await job.commit(agent('worker', 'true', { tools: ['send'] }) + send);
  await job.operator('wake', { agent: 'worker' });
  const { jobId } = await job.run();
  await job.call();
  return { job, jobId };
}

describe('a call that verify does not find', () => {
  it('is sent again only after its settling time, by a run that is no recovery', async () => {
    const job = await onItsLastRun();
    expect(await job.call()).toMatchObject({
      status: 'unknown',
      message: expect.stringContaining('may still land'),
    });
    await job.end(FAILS);
    await job.settlesAfter(30 * MINUTE);
    expect(await job.issue('work')).toMatchObject({ status: 'blocked', wait: { on: 'call' } });
    expect([await job.live(), (await job.store.read(fleetStatus)).needsPerson]).toEqual([[], []]);

    await job.settlesAfter(30 * MINUTE);
    expect(await job.call()).toMatchObject({ status: 'succeeded' });
    expect(job.sent()).toHaveLength(2);
    expect(await job.reasons()).toEqual(['issue_assigned', 'assignment_recovery', 'issue_assigned']);
    expect(await job.comments()).toEqual([]);
  });

  it('lets its issue go on as soon as the request lands', async () => {
    const job = await onItsLastRun();
    await job.call();
    await job.end(FAILS);
    writeFileSync(join(job.places.repoDir, 'landed'), '');
    await job.settlesAfter(MINUTE);
    expect(await job.call()).toMatchObject({ status: 'succeeded', replayed: true });
    expect(job.sent()).toHaveLength(1);
  });

  it('goes to a person if its issue is done, since no run will send it again', async () => {
    const job = await jobBench({}, slowTool);
    const { id } = await job.call();
    await job.end(FAILS);
    await job.operator('issue_done', { issue: 'work' });
    await job.settlesAfter(61 * MINUTE);
    const { needsPerson } = await job.store.read(fleetStatus);
    expect(JSON.stringify(needsPerson)).toContain(id);
    expect((await job.comments()).at(-1)).toContain('nothing will send it again');
  });

  it('has the default settling time in a row that names none', async () => {
    const job = await jobBench({}, slowTool);
    const { id } = await job.call();
    await job.end(FAILS);
    const policy = { onUnknown: 'verify', onError: 'unknown', approval: 'none' };
    await job.store.write((tx) => calls.update(tx, id, { policy, retryAt: null, endedAt: tx.now }));
    await job.settlesAfter(4 * MINUTE);
    expect(await job.list('calls')).toMatchObject([{ status: 'unknown' }]);
    await job.settlesAfter(MINUTE);
    expect(await job.list('calls')).toMatchObject([{ status: 'failed' }]);
  });

  it('wakes work that has no issue, in the same job', async () => {
    const { job, jobId } = await calledWithNoIssue();
    await job.end(FAILS);
    await job.settlesAfter(60 * MINUTE);
    expect(await job.run()).toMatchObject({ jobId, reason: 'call_settled' });
  });

  it('keeps a retry of work that has no issue from starting before then', async () => {
    const { job, jobId } = await calledWithNoIssue();
    await job.end({ failure: { code: 'overloaded', class: 'transient', message: 'overloaded' } });
    await job.settlesAfter(10 * MINUTE);
    expect(await job.live()).toEqual([]);
    expect((await job.list('wakes')).at(-1)).toMatchObject({ reason: 'transient_retry', status: 'skipped' });

    await job.settlesAfter(50 * MINUTE);
    expect(await job.run()).toMatchObject({ jobId, reason: 'call_settled' });
  });

  it('is not settled by a verify that looked too early and answered late', async () => {
    const job = await jobBench();
    const { id: runId, jobId } = await job.run();
    const request = {
      ...{ jobId, runId, tool: 'send', sideEffect: 'external', sender: 'reeve', idempotencyKey: 'key' },
      ...{ args: { text: '{}' }, urls: [], owner: 'me', isGated: false },
      policy: { onUnknown: 'verify', onError: 'unknown', approval: 'none', settleSec: 60 },
    };
    const verdicts = ['absent', 'happened'];
    const { call } = await driveCall(
      {
        turn: (input) => job.store.write((tx) => takeTurn(tx, request, input, () => false)),
        crashPoint() {},
      },
      {
        send: async ({ attempt }) => (attempt === 1 ? SENDER_LOST : { effect: 'done' }),
        async verify() {
          job.setClock(job.now() + 2 * MINUTE);
          return verdicts.shift();
        },
      },
      true,
    );
    expect(call).toMatchObject({ status: 'succeeded', attempt: 1 });
  });

  it("holds the issue of a program's own effect, and then lets a run verify it", async () => {
    const job = await onItsLastRun();
    const effect = {
      ...{ name: 'mail', args: '{}', scope: [], ignore: [], key: null, sideEffect: 'external' },
      ...{ onUnknown: 'verify', settleSec: 600, owner: thisOwner(), abandoned: [] },
    };
    const turn = async (report?) =>
      (await job.does('effect_turn', { effect, isAsking: true, report: report && { attempt: 1, ...report } }))
        .turn;
    await turn();
    const { askedAt } = await turn({ outcome: { effect: 'unsure', error: 'timeout' } });
    expect(await turn({ verdict: 'absent', askedAt })).toMatchObject({
      do: 'finish',
      call: { status: 'unknown' },
    });
    await job.end(FAILS);
    await job.settlesAfter(5 * MINUTE);
    expect(await job.live()).toEqual([]);
    await job.settlesAfter(5 * MINUTE);
    expect(await turn({ verdict: 'absent', askedAt: (await turn()).askedAt })).toMatchObject({ do: 'send' });
  });

  it('is left to a person if a stdio server has outlived its sender', async () => {
    const { effector, callOf } = workbench();
    const server = fileURLToPath(new URL('../tools/mcp-server.mjs', import.meta.url));
    const verdictAfter = (mcp, error) => effector({ mcp, verify }).verify({ ...callOf(), error });
    const stdio = { command: [process.execPath, server, 'stdio'] };
    expect(await verdictAfter(stdio, SENDER_LOST.error)).toBe('unsure');
    expect(await verdictAfter(stdio, 'timed out after 1 s')).toBe('absent');
  });
});

it('resends a call in doubt with the arguments that may already have been sent', async () => {
  const policy = { onUnknown: 'retry', idempotency: { scope: ['to'] } };
  const job = await jobBench({}, tool('send', 'echo ok', policy));
  const first = { to: 'ann', body: 'Hello' };
  const { id } = await job.call(first);
  // As a sender leaves it that dies before its answer is stored.
  await job.store.write((tx) => calls.update(tx, id, { status: 'unknown', inDoubt: true, settler: 'retry' }));
  expect(await job.call({ to: 'ann', body: 'Good day' })).toMatchObject({ id, status: 'succeeded' });
  expect(job.sent()).toEqual([first, first]);
});

it("renews a call's retries when a person retries its issue", async () => {
  const job = await jobBench(
    { budgets: { maxRetriesPerToolCall: 0 } },
    tool('send', 'test -f tried || { touch tried; exit 64; }'),
  );
  expect(await job.call()).toMatchObject({ status: 'failed' });
  await expect(job.call()).rejects.toThrow('maxRetriesPerToolCall');
  await job.end(FAILS);
  await job.operator('issue_retry', { issue: 'work' });
  expect(await job.call()).toMatchObject({ status: 'succeeded' });
});

describe('resolving a call of work that has no issue', () => {
  async function resolvedAfter(ending) {
    const { job, jobId } = await calledWithNoIssue(tool('send', FAILS_ONCE));
    await job.end(ending);
    await job.settlesAfter(10 * MINUTE);
    expect(await job.live()).toEqual([]);
    const [{ id }] = await job.list('calls');
    await job.operator('ledger_resolve', { call: id, as: 'failed' });
    await job.pass();
    return { job, jobId };
  }

  it('gives the job back the wake that was skipped meanwhile', async () => {
    const failure = { code: 'overloaded', class: 'transient', message: 'overloaded' };
    const { job, jobId } = await resolvedAfter({ failure });
    expect(await job.live()).toMatchObject([{ jobId, reason: 'transient_retry' }]);
    const [skipped, again] = (await job.list('wakes')).slice(-2);
    expect([skipped.status, again.detail]).toEqual(['skipped', skipped.detail]);
  });

  it('starts nothing if the job had no wake to come', async () => {
    const { job } = await resolvedAfter({});
    expect(await job.live()).toEqual([]);
  });
});
