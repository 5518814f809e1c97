import { describe, expect, it } from 'vitest';
import { takeLease } from '../../reconciler/stages/hosts.ts';
import { hosts } from '../../state/tables/hosts.ts';
import { notifications } from '../../state/tables/notifications.ts';
import { sessions } from '../../state/tables/sessions.ts';
import { fleet, oneTask, reporter } from '../execution/specs.ts';
import { HOUR } from '../support/bench-top.ts';
import { resource } from '../support/resources.ts';
import { bareOffice, said } from './bare-office.ts';

it('drains a host and lets it take work again, and counts its own runs', async () => {
  const bench = await bareOffice(oneTask());
  for (const name of ['bench', 'spare'])
    await takeLease(bench.store, { name, labels: {}, capacity: null }, name, HOUR);
  const draining = async () =>
    (await bench.rows(hosts)).filter((host) => host.draining).map(({ name }) => name);
  expect(await bench.asPerson('host_drain', { host: 'bench' })).toEqual({
    message: 'host bench is draining. It has 1 live run',
    host: 'bench',
    liveRuns: 1,
  });
  expect(await said(bench.asPerson('host_drain', { host: 'spare' }))).toBe(
    'host spare is draining. It has 0 live runs',
  );
  await bench.asPerson('host_resume', { host: 'bench' });
  expect(await draining()).toEqual(['spare']);
  expect((await bench.logged('host')).slice(-2)).toEqual([
    'host.draining [] host spare is draining, said operator',
    'host.joined [] host bench takes work again, said operator',
  ]);
});

it('makes due again what a target has missed, with its attempts renewed', async () => {
  const target = { url: 'https://chat.example/hook' };
  const bench = await bareOffice(oneTask() + fleet({ notifications: { ops: target, team: target } }));
  const resend = (target) => bench.asPerson('notifications_resend', { target });
  expect(await resend('ops')).toEqual({ message: 'ops has missed nothing', resent: 0 });
  expect(await said(resend('chat'))).toBe(
    'not_found: no notification target is named "chat". The Fleet declares ops, team.',
  );

  await (await bench.run()).does('issue_review');
  const givenUp = { status: 'failed', attempts: 9, dueAt: null, endedAt: bench.now() };
  for (const { id } of await bench.rows(notifications)) await bench.plant(notifications, id, givenUp);
  const message = 'what ops missed is due again (1 in all, asked by operator)';
  expect(await resend('ops')).toEqual({ message, resent: 1 });
  expect(await bench.rows(notifications)).toMatchObject([
    { target: 'ops', status: 'pending', attempts: 0, dueAt: bench.now(), endedAt: null },
    { target: 'team', ...givenUp },
  ]);
  expect(await bench.logged('notification.resent')).toEqual([`notification.resent [] ${message}`]);
});

it("resets the session of a task key before that of an issue with the key's name", async () => {
  const bench = await bareOffice(oneTask());
  const talked = { conversation: { sessionId: 's', model: null, cwd: '/' } };
  await bench.end(talked);
  await bench.operator('wake', { agent: 'dev', taskKey: 'work' });
  await bench.end(talked);
  const reset = (taskKey) => bench.operator('session_reset', { agent: 'dev', taskKey });
  expect(await reset('work')).toEqual({ message: '1 session of agent dev reset', count: 1 });
  expect(await bench.rows(sessions)).toMatchObject([{ taskKey: 'issue:work' }]);
});

it('lets a live run store its conversation after a reset for another task or agent', async () => {
  const bench = await bareOffice(oneTask() + reporter('other'));
  for (const input of [{ agent: 'other' }, { agent: 'dev', taskKey: 'mail' }])
    await bench.asPerson('session_reset', input);
  await bench.end({ conversation: { sessionId: 's', model: null, cwd: '/' } });
  expect(await bench.rows(sessions)).toMatchObject([{ agent: 'dev', sessionId: 's' }]);
});

describe('a Routine that is fired on request', () => {
  const hook = (spec = {}) =>
    resource('Routine', 'hook', {
      cron: '0 0 1 1 *',
      issue: { title: 'Look', assigneeAgent: 'dev' },
      ...spec,
    });
  const fire = (bench, delivery = undefined) => bench.operator('routine_fire', { routine: 'hook', delivery });

  it.each([
    ['its own deliveries are stopped at maxChain', ['a', 'b', 'c'], ['done', 'done', 'blocked']],
    ['a person is never stopped', [undefined, undefined, undefined], ['done', 'done', 'done']],
  ])('follows each of its runs at once, and %s', async (_, deliveries, statuses) => {
    const bench = await bareOffice(reporter('dev', { completion: 'exit' }) + hook({ maxChain: 2 }));
    for (const delivery of deliveries) {
      await fire(bench, delivery);
      if ((await bench.live()).length > 0) await bench.end();
    }
    expect((await bench.issues()).map(({ status }) => status)).toEqual(statuses);
  });

  it('is refused if git has removed it, or never declared it', async () => {
    const bench = await bareOffice(reporter('dev') + hook());
    await bench.commit(reporter('dev'));
    expect(await said(fire(bench))).toBe(
      'conflict: routine hook was removed from git. Declare it again to fire it.',
    );
    expect(await said(bench.asPerson('routine_fire', { routine: 'none' }))).toMatch(
      /^not_found: no routine/i,
    );
  });
});

it('tells a run that nothing is assigned to it, and shows an issue whose job has saved nothing', async () => {
  const bench = await bareOffice(oneTask() + reporter('idle'));
  const run = await bench.looseRun('idle');
  expect(await said(bench.asRun(run, 'assignments'))).toBe('nothing is assigned to you');
  expect(await bench.asRun(run, 'read_checkpoint')).toEqual({ message: 'null', state: null });
  expect(await bench.asRun(run, 'issue_show', { issue: 'work' })).toMatchObject({
    ...{ name: 'work', assigneeAgent: 'dev', description: '' },
    ...{ children: [], comments: [], checkpoint: null },
  });
});
