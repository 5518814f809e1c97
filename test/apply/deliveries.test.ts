import { expect, it } from 'vitest';
import { checkOut } from '../../reconciler/apply/locks.ts';
import { jobDeliveries, projectPolls } from '../../state/tables/job-deliveries.ts';
import { runs } from '../../state/tables/runs.ts';
import { NOW, scene } from './scene.ts';

async function inProject() {
  const world = await scene({ project: 'site' });
  await checkOut(world.tx, await world.issue(), await world.running());
  return {
    ...world,
    notes: (changes, reason = '') => world.does('note_delivery', { jobId: 'job-1', changes, reason }),
    delivery: () => jobDeliveries.get(world.tx, 'job-1'),
    polls: () => projectPolls.select(world.tx, ''),
  };
}

it('takes the checkout from a run whose work is to be delivered, and forgets earlier setbacks', async () => {
  const { does, notes, delivery, issue } = await inProject();
  await notes({ tries: 3, problem: 'the remote is down', retryAt: NOW + 500 });
  const request = { runId: 'run-1', status: 'done', answer: null, unmet: [], stage: { name: 'take' } };
  expect(await does('request_delivery', { issue: 'work', request })).toEqual([
    'delivery.requested [work run-1 job-1] the work on work is to be delivered: why',
  ]);
  expect(await delivery()).toMatchObject({ request, tries: 0, problem: null, retryAt: null });
  expect(await issue()).toMatchObject({ checkoutRunId: null, executionRunId: 'run-1' });
});

it('logs a change to a delivery only if it has a reason', async () => {
  const { notes, delivery } = await inProject();
  expect(await notes({ round: 1 })).toEqual([]);
  expect(await notes({ ending: 'merged' }, 'merged')).toEqual([
    'delivery.news [work job-1] delivery of work: merged',
  ]);
  expect(await delivery()).toMatchObject({ round: 1, ending: 'merged' });
});

it('watches a project from its first push on', async () => {
  const { tx, notes, polls } = await inProject();
  await notes({ round: 1 });
  expect(await polls()).toEqual([]);
  await notes({ pushed: 'aa' });
  expect(await polls()).toMatchObject([{ project: 'site', polledAt: 0 }]);
  await projectPolls.update(tx, 'site', { polledAt: NOW });
  await notes({ pushed: 'bb' });
  expect(await polls()).toMatchObject([{ polledAt: NOW }]);
});

it('counts a run whose work is returned as one that fell short, and tells the agent all of why', async () => {
  const { does, all, comments } = await inProject();
  const error = 'its work was not delivered: a check failed: 2 tests';
  expect(
    await does('return_work', { issue: 'work', runId: 'run-1', reason: 'a check failed:\n2 tests' }),
  ).toEqual([
    'issue.comment [work] reeve commented on work',
    `delivery.news [work run-1] delivery of work: ${error}`,
  ]);
  expect(await all(runs)).toMatchObject([{ errorCode: 'undelivered', error, liveness: 'no_progress' }]);
  expect(await comments()).toEqual([
    'reeve (reeve): This work was not delivered. Mend it, and finish again.\n\na check failed:\n2 tests',
  ]);
});
