import { expect, it } from 'vitest';
import { handBackToProgram, keepSettling } from '../../reconciler/apply/settling.ts';
import { calls } from '../../state/tables/calls.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { queuedWakesOf } from '../../state/tables/wakes.ts';
import { NOW, scene } from './scene.ts';

/** A run has ended, and left a call whose outcome is for `verify` to find. */
async function inDoubt(request, fields = {}) {
  const world = await scene();
  const { tx } = world;
  await world.ends(await world.running(request));
  await calls.insert(tx, {
    ...{
      id: 'call-1',
      jobId: 'job-1',
      runId: 'run-1',
      tool: 'send',
      idempotencyKey: 'key',
      args: { text: '{}' },
    },
    ...{ sideEffect: 'external', sender: 'reeve', status: 'unknown', settler: 'verify', owner: 'me' },
    ...{ attempt: 1, tries: 1, replays: 0, inDoubt: true, createdAt: NOW, endedAt: NOW },
    policy: { onUnknown: 'verify', onError: 'unknown', approval: 'none' },
    ...fields,
  });
  return { ...world, call: () => calls.get(tx, 'call-1'), job: () => jobs.get(tx, 'job-1') };
}

it('lets go of a call that may still land until its next look, and logs that once', async () => {
  const { tx, eventsOf, call, job } = await inDoubt({});
  const looks = async () => expect(await keepSettling(tx, await call(), await job())).toEqual(await call());
  expect(await eventsOf(looks)).toEqual([
    'call.settling [work run-1 job-1 call-1] call-1 (send) is settling: verify has not found the effect of call-1 (send), whose request may still land until 2026-01-10T00:05:00.000Z',
  ]);
  expect(await call()).toMatchObject({ status: 'unknown', owner: null, retryAt: NOW + 1000 });
  expect(await eventsOf(looks)).toEqual([]);
});

it('wakes work with no issue in its own job and task, once its program may verify the call', async () => {
  const { tx, eventsOf, call, job } = await inDoubt({ issue: null, taskKey: 'chores' }, { retryAt: NOW });
  expect(await eventsOf(async () => handBackToProgram(tx, await call(), await job()))).toEqual([
    'call.settling [run-1 job-1 call-1] call-1 (send) can no longer land, and is for its program to verify',
    'wake.queued [dev] wake of dev (call_settled) queued: the wait for call-1 (send) is over',
  ]);
  expect(await call()).toMatchObject({ retryAt: null });
  expect(await queuedWakesOf(tx, 'dev')).toMatchObject([
    { jobId: 'job-1', taskKey: 'chores', source: 'automation' },
  ]);
});

it.each([
  ['has an issue, which goes on by itself', { agent: 'dev' }, 1],
  ['is not to be recovered', { agent: 'script', issue: null }, 1],
  ['has used all of its runs', { agent: 'dev', issue: null }, 20],
])('wakes nobody for that if the work %s', async (_, request, runsUsed) => {
  const { tx, call, job } = await inDoubt(request);
  await handBackToProgram(tx, await call(), { ...(await job()), runsUsed });
  expect(await queuedWakesOf(tx, request.agent)).toEqual([]);
});
