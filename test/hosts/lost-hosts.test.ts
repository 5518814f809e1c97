import { describe, expect, it, vi } from 'vitest';
import { brief } from '../../src/runner/briefing.ts';
import { continuationSummary } from '../../src/runner/continuation.ts';
import { task } from '../execution/specs.ts';
import { agent } from '../support/resources.ts';
import { cluster, LEASE_MS, runningOnA } from './cluster.ts';

const SPECS = agent('dev', 'true') + task('work');

describe('a run on a silent host', () => {
  it('is reaped only when the lease has ended, loses its token, and goes on elsewhere', async () => {
    const { fleet, a, b, run } = await runningOnA(SPECS);
    await fleet.wait(LEASE_MS - 1, b);
    await b.pass();
    await fleet.as(run, 'checkpoint', { state: 'page 3' });

    await fleet.wait(1);
    b.lease.mayJudgeOthers = false;
    await b.pass();
    expect(await fleet.placed()).toEqual(['work on a']);

    b.lease.mayJudgeOthers = true;
    await b.pass();
    expect(await fleet.run(run.id)).toMatchObject({ status: 'failed', abandoned: true });
    expect(await fleet.placed()).toEqual(['work on b']);
    await expect(fleet.as(run, 'issue_done', {})).rejects.toThrow(/ended|token/);
    expect(await a.turn(run)).toMatchObject({ do: 'refuse', reason: `${run.id} has ended` });
    const [next] = await fleet.live();
    expect(continuationSummary(await fleet.store.read((db) => brief(db, next)))).toMatch(
      /Missing.*moved from host a.*page 3/s,
    );

    const signal = vi.spyOn(a.runner, 'signal');
    await a.renew();
    await a.pass();
    await a.pass();
    expect(signal.mock.calls).toMatchObject([[{ id: run.id }, 'SIGKILL']]);
    expect(await fleet.run(run.id)).toMatchObject({ status: 'failed', abandoned: false });
  });

  it('is adopted by a restart within the lease, and never by another state folder', async () => {
    const { fleet, run } = await runningOnA(SPECS);
    await fleet.wait(LEASE_MS - 1);
    await expect(fleet.join('a', { folder: 'other' })).rejects.toThrow(/another state folder.*--host/);
    const restarted = await fleet.join('a');
    await restarted.pass();
    expect(await fleet.live()).toMatchObject([{ id: run.id, owner: restarted.runner.owner }]);

    await fleet.wait(LEASE_MS);
    await fleet.join('a', { folder: 'other' });
    expect((await fleet.run(run.id)).status).toBe('failed');
  });
});

it('starts nothing without the lease, even if that is lost at the gate', async () => {
  const fleet = await cluster(SPECS);
  const a = await fleet.join('a');
  const gate = { handle: 'handle', tokenHash: 'hash', open: vi.fn(), abandon: vi.fn() };
  a.runner.prepare = async () => {
    a.lease.isHeld = false;
    return gate;
  };
  a.lease.isHeld = false;
  await a.pass();
  expect(await fleet.live()).toEqual([]);

  a.lease.isHeld = true;
  await a.pass();
  expect([gate.open.mock.calls.length, gate.abandon.mock.calls.length]).toEqual([0, 1]);
});

describe('a call in flight on a lost host', () => {
  async function lose(options) {
    const { fleet, a, b, run } = await runningOnA(SPECS);
    const { call } = await a.turn(run, options);
    const settle = () => b.turn(run, { ...options, runId: null, settlesOnly: true, isAsking: false });
    expect(await settle()).toMatchObject({ do: 'wait' });
    await fleet.wait(LEASE_MS, b);
    await b.pass();
    await fleet.wait(1000);
    return { fleet, a, b, run, settle, attempt: call.attempt };
  }

  it.each(['ask', 'verify'])('under %s waits for a person, or for its sender', async (onUnknown) => {
    const { fleet, a, b, run, settle, attempt } = await lose({ onUnknown });
    expect(await settle()).toMatchObject({ do: 'finish', call: { status: 'unknown', settler: 'person' } });
    expect([b.settling, await fleet.live()]).toEqual([[], []]);
    expect(await fleet.issues()).toMatchObject([{ status: 'blocked', wait: { on: 'call' } }]);

    await a.turn(run, { onUnknown, report: { attempt, outcome: { effect: 'done' } } });
    await b.pass();
    const [next] = await fleet.live();
    expect(await b.turn(next, { onUnknown })).toMatchObject({ do: 'finish', replayed: true });
  });

  it('under retry is sent again with the same key', async () => {
    const { b, run, settle, attempt } = await lose({ onUnknown: 'retry' });
    expect(b.settling).toMatchObject([{ status: 'unknown' }]);
    expect(await settle()).toMatchObject({
      do: 'send',
      call: { idempotencyKey: run.jobId, attempt: attempt + 1, host: 'b' },
    });
  });

  it('has surely failed if its gate was shut, and the gate then stays shut', async () => {
    const { fleet, a, run, attempt } = await lose({ isGated: true });
    const turn = await a.turn(run, { isGated: true, report: { attempt, handle: 'late' } });
    expect([turn.do, (await fleet.call()).status]).toEqual(['finish', 'failed']);
  });
});
