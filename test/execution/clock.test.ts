import { expect, it } from 'vitest';
import { takeLease } from '../../reconciler/stages/hosts.ts';
import { agentStates } from '../../state/tables/agents.ts';
import { calls } from '../../state/tables/calls.ts';
import { hosts } from '../../state/tables/hosts.ts';
import { notifications, targetsDue } from '../../state/tables/notifications.ts';
import { jobBench, tool } from '../jobs/job-bench.ts';
import { benchTop, failsAs, HOUR, MINUTE } from '../support/bench-top.ts';
import { resource } from '../support/resources.ts';
import { fleet, oneTask, reporter } from './specs.ts';

const DAY = 24 * HOUR;
const YEAR = 365 * DAY;
const routine = (cron, spec = {}) => resource('Routine', 'r', { cron, issue: { title: 'Chore' }, ...spec });
const made = async (bench) => (await bench.issues()).map(({ name }) => name.slice('r-'.length, -4));

/** Does something while the clock is ahead, and then passes once it is right again. */
async function glitch(bench, ms, meanwhile = async () => {}, lastsMs = 0) {
  const right = bench.now();
  await bench.after(ms);
  await meanwhile();
  await bench.at(right + lastsMs);
}

it('fires a Routine after a pass a year ahead, even for a slot that came meanwhile', async () => {
  const bench = await benchTop(routine('@hourly'));
  await glitch(bench, YEAR, undefined, 90 * MINUTE);
  await bench.after(HOUR);
  expect(await made(bench)).toEqual(['20270110-00', '20260110-01', '20260110-02']);
  expect(await bench.events('clock')).toEqual(['clock.rewound']);
});

it.each([
  ['fired', '0 0 * * *', ['20260112-00', '20260111-00', '20260113-00']],
  ['skipped', '0 23 * * *', ['20260110-23', '20260111-23', '20260112-23']],
])('makes one issue of a slot that was %s early', async (_, cron, expected) => {
  const bench = await benchTop(routine(cron, { catchUp: 'none' }));
  await glitch(bench, 2 * DAY);
  if (cron.includes('23')) bench.setClock(bench.now() - HOUR);
  for (const _ of [1, 2, 3]) await bench.after(DAY);
  expect(await made(bench)).toEqual(expected);
});

it('fires a Routine and a timer that were first applied under such a clock', async () => {
  const bench = await benchTop(routine('@hourly') + reporter('dev', { heartbeat: { intervalSec: 3600 } }));
  await bench.after(-YEAR);
  await bench.after(HOUR);
  expect([await made(bench), await bench.reasons()]).toEqual([['20250110-01'], ['timer']]);
});

it('keeps the length of a back-off that such a clock set, though it joined an earlier wake', async () => {
  const bench = await benchTop(oneTask());
  await bench.operator('issue_comment', { issue: 'work', message: 'Also this' });
  const right = bench.now();
  const run = await bench.run();
  bench.setClock(right + YEAR);
  await run.ends(failsAs('transient'));
  await bench.at(right);
  await bench.operator('issue_comment', { issue: 'work', message: 'And this' });
  expect(await bench.live()).toEqual([]);
  await bench.after(HOUR);
  expect(await (await bench.run()).summary()).toContain('And this');
});

it('brings back a notification, and the end and the probe of a hold', async () => {
  const bench = await benchTop(oneTask() + fleet({ notifications: { team: { url: 'http://127.0.0.1/' } } }));
  const now = bench.now();
  const holds = [
    { cause: 'limit', host: 'a', since: now + YEAR, until: now + YEAR + HOUR, probeAt: null, probe: null },
    { cause: 'setup', host: 'b', since: now, until: null, probeAt: now + YEAR, probe: null },
  ];
  await glitch(bench, YEAR, async () => {
    await bench.operator('issue_block', { issue: 'work', message: 'Wait' });
    await bench.store.write((tx) => agentStates.update(tx, 'dev', { holds }));
  });
  await bench.store.read(async (db) => {
    expect([await notifications.count(db, ''), await targetsDue(db, now)]).toEqual([1, ['team']]);
    expect((await agentStates.get(db, 'dev')).holds).toMatchObject([{ until: now + HOUR }, { probeAt: now }]);
  });
});

it("brings back another host's lease, and the next question about a call that is settling", async () => {
  const bench = await jobBench(
    {},
    tool('send', 'kill -9 $$', { onUnknown: 'verify', verify: ['sh', '-c', 'exit 10'] }),
  );
  const now = bench.now();
  bench.setClock(now + YEAR);
  await takeLease(bench.store, { name: 'other', labels: {}, capacity: null }, 'folder', MINUTE);
  await bench.call().catch(() => {});
  const read = () =>
    bench.store.read(async (db) => [
      (await calls.first(db, '')).retryAt,
      (await hosts.get(db, 'other')).leaseUntil,
    ]);
  expect(Math.min(...(await read()))).toBeGreaterThan(now + YEAR);
  await bench.at(now);
  const [retryAt, leaseUntil] = await read();
  expect(retryAt).toBeLessThan(now + HOUR);
  expect(leaseUntil).toBeLessThan(now + 2 * DAY);
});
