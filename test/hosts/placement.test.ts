import { expect, it } from 'vitest';
import { events } from '../../state/tables/events.ts';
import { fleet as fleetOf, task } from '../execution/specs.ts';
import { FAILS, failsAs } from '../support/bench-top.ts';
import { agent, resource } from '../support/resources.ts';
import { cluster, LEASE_MS, runningOnA } from './cluster.ts';

const tasks = (owner, count) => Array.from({ length: count }, (_, n) => task(`${owner}${n}`, owner)).join('');
const together = (hosts) => Promise.all(hosts.map((host) => host.pass()));

it('holds limits, capacity and schedule slots when three hosts pass at once', async () => {
  const fleet = await cluster(
    [
      fleetOf({ maxConcurrentRuns: 5 }),
      agent('few', 'true', { maxConcurrentRuns: 2 }) + tasks('few', 4),
      agent('many', 'true', { maxConcurrentRuns: 9 }) + tasks('many', 6),
      resource('Routine', 'chore', { cron: '* * * * *', issue: { title: 'Chore' } }),
    ].join(''),
  );
  const hosts = await Promise.all(['a', 'b', 'c'].map((name) => fleet.join(name, { capacity: 2 })));
  await together(hosts);
  await fleet.wait(30_000);
  await together(hosts);

  const live = await fleet.live();
  const count = (field, value) => live.filter((run) => run[field] === value).length;
  expect([count('agent', 'few'), count('agent', 'many')]).toEqual([2, 3]);
  expect(['a', 'b', 'c'].map((host) => count('host', host)).sort()).toEqual([1, 2, 2]);
  expect((await fleet.issues()).filter(({ routine }) => routine)).toHaveLength(1);
});

it("leaves an agent's work to the other hosts when one lacks its program", async () => {
  const fleet = await cluster(agent('dev', 'true', { maxConcurrentRuns: 2 }) + tasks('dev', 2));
  const [a, b] = [await fleet.join('a'), await fleet.join('b')];
  a.runner.prepare = async () => failsAs('setup').failure;
  await a.pass();
  expect(await fleet.placed()).toEqual([]);
  await b.pass();
  expect(await fleet.placed()).toEqual(['dev0 on b', 'dev1 on b']);
});

it('adds up what every host spends against one budget', async () => {
  const fleet = await cluster(
    agent('dev', 'true', { maxConcurrentRuns: 2, budget: { monthlyUsd: 10 } }) + tasks('dev', 3),
  );
  const hosts = [await fleet.join('a', { capacity: 1 }), await fleet.join('b', { capacity: 1 })];
  await together(hosts);
  for (const run of await fleet.live()) {
    await fleet.as(run, 'usage', { costUsd: 5 });
    fleet.results.set(run.id, {});
  }
  await together(hosts);
  expect(await fleet.live()).toEqual([]);
  expect((await fleet.outlook('dev2')).why).toContain('$10.00 of $10.00');
});

it('runs an agent only on a host with its labels, and says when there is none', async () => {
  const fleet = await cluster(agent('dev', 'true', { hostSelector: { gpu: 'yes' } }) + task('work'));
  await (await fleet.join('a', { labels: { gpu: 'no' } })).pass();
  expect(await fleet.outlook('work')).toMatchObject({
    why: expect.stringContaining('hostSelector'),
    needsPerson: true,
  });
  await (await fleet.join('b', { labels: { gpu: 'yes', zone: 'eu' } })).pass();
  expect(await fleet.placed()).toEqual(['work on b']);
});

it('keeps work for the host that has its workspace, until that is drained', async () => {
  const { fleet, a, b, run } = await runningOnA(agent('dev', 'true') + task('work'));
  expect((await fleet.operator('host_resume', { host: 'b' })).message).toBe(
    'host b takes work again. It has 0 live runs',
  );
  expect((await fleet.operator('host_drain', { host: 'a' })).message).toBe(
    'host a is draining. It has 1 live run',
  );
  expect(await fleet.store.read((db) => events.first(db, 'ORDER BY seq DESC'))).toMatchObject({
    type: 'host.draining',
  });
  await a.pass();
  expect(await fleet.live()).toMatchObject([{ id: run.id, stopRequest: null }]);
  fleet.results.set(run.id, FAILS);
  await a.pass();
  expect(await fleet.placed()).toEqual([]);

  await fleet.operator('host_resume', { host: 'a' });
  await b.pass();
  expect(await fleet.placed()).toEqual([]);
  await fleet.operator('host_drain', { host: 'a' });
  await b.pass();
  expect(await fleet.placed()).toEqual(['work on b']);
});

it('lets a draining host finish the steps of a job that it has begun', async () => {
  const steps = ['one', 'two'].map((name) => ({ name, run: ['true'] }));
  const { fleet, a, b, run } = await runningOnA(
    agent('dev', 'true') +
      resource('RunSpec', 'plan', { objective: 'Go', steps }) +
      task('work', 'dev', { runSpec: 'plan' }),
  );
  await fleet.operator('host_drain', { host: 'a' });
  fleet.results.set(run.id, {});
  a.lease.isHeld = false;
  await a.pass();
  await b.pass();
  expect(await fleet.live()).toEqual([]);
  a.lease.isHeld = true;
  await a.pass();
  expect(await fleet.live()).toMatchObject([{ host: 'a', reason: 'next_step' }]);
});

it('keeps no work for a host that comes back with no capacity', async () => {
  const { fleet, a, b, run } = await runningOnA(agent('dev', 'true') + task('work'));
  fleet.results.set(run.id, FAILS);
  a.lease.isHeld = false;
  await a.pass();
  await fleet.join('a', { capacity: 0 });
  await b.pass();
  expect(await fleet.placed()).toEqual(['work on b']);
});

it('says so when the next step of a job has no host', async () => {
  const steps = ['one', 'two'].map((name) => ({ name, run: ['true'] }));
  const fleet = await cluster(
    agent('dev', 'true', { hostSelector: { gpu: 'yes' } }) +
      resource('RunSpec', 'plan', { objective: 'Go', steps }) +
      task('work', 'dev', { runSpec: 'plan' }),
  );
  const [a, b] = [await fleet.join('a', { labels: { gpu: 'yes' } }), await fleet.join('b')];
  await a.pass();
  fleet.results.set((await fleet.live())[0].id, {});
  a.lease.isHeld = false;
  await a.pass();
  expect(await fleet.outlook('work')).toMatchObject({ needsPerson: false });
  await fleet.wait(LEASE_MS, b);
  expect(await fleet.outlook('work')).toMatchObject({
    why: expect.stringContaining('hostSelector'),
    needsPerson: true,
  });
});
