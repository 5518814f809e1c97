import { writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { passClock } from '../../src/service/pass-clock.ts';
import { attendanceOf } from '../../src/views/attendance.ts';
import { benchTop, failsAs, HOUR, MINUTE } from '../support/bench-top.ts';
import { agent, issue, resource, sandbox, until } from '../support/index.ts';
import { fleet } from './fleet.ts';

const task = issue('task', { assigneeAgent: 'ann' });
const hourly = (more) =>
  resource('Routine', 'hourly', { cron: '0 * * * *', issue: { title: 'Go' }, ...more });
const timed = (more) => agent('ann', 'true', { heartbeat: { intervalSec: 3600 }, ...more });

/** What is overdue once that much time has gone by with no pass. */
async function overdueAfter({ store, backend, now }, ms) {
  return (await store.read((db) => attendanceOf({ ...db, now: now() + ms }, backend.places))).overdue;
}

it.each([
  ['a timer', timed(), /timer of agent ann/],
  ['a slot', hourly(), /routine hourly/],
])('finds %s overdue, but not as soon as it is due', async (_, specs, phrase) => {
  const bench = await benchTop(specs);
  expect(await overdueAfter(bench, HOUR + MINUTE)).toEqual([]);
  expect(await overdueAfter(bench, 2 * HOUR)).toEqual([expect.stringMatching(phrase)]);
});

it('finds a retry overdue once its back-off is long over', async () => {
  const bench = await benchTop(agent('ann', 'true') + task);
  await bench.end(failsAs('transient', { retryAt: bench.now() + HOUR }));
  expect(await overdueAfter(bench, HOUR)).toEqual([]);
  expect(await overdueAfter(bench, 2 * HOUR)).toEqual(['agent ann has a wake for issue task']);
});

it('finds a run past its deadline, and not the wake that waits for its slot', async () => {
  const bench = await benchTop(agent('ann', 'true') + task + issue('next', { assigneeAgent: 'ann' }));
  expect(await overdueAfter(bench, 20 * MINUTE)).toEqual([]);
  expect(await overdueAfter(bench, HOUR)).toEqual([expect.stringContaining('past its deadline')]);
});

it('finds nothing overdue in work that is paused', async () => {
  const bench = await benchTop(timed({ paused: true }) + task + hourly({ paused: true }));
  expect(await overdueAfter(bench, 100 * HOUR)).toEqual([]);
});

it('finds a run that has ended with nobody to reap it, until a pass comes', async () => {
  const team = await fleet();
  await team.pass(agent('ann', 'until [ -e go ]; do sleep 0.02; done') + task);
  const { store, places } = team.ports;
  const look = (later) => store.read((db) => attendanceOf({ ...db, now: db.now + later }, places));
  expect(await look(20 * MINUTE)).toEqual({ lastPassAt: null, overdue: [] });
  writeFileSync(team.path('go'), '');
  await until(async () => (await look(20 * MINUTE)).overdue[0]?.endsWith('has ended'));

  const clock = passClock(store, places, expect.unreachable);
  clock.nudge();
  await clock.flush();
  expect(await look(MINUTE)).toEqual({ lastPassAt: expect.closeTo(Date.now(), -5), overdue: [] });
});

it('shows the last pass, idle or not, and fails --check for a wake that nobody came for', async () => {
  const box = sandbox();
  box.commit({ 'specs/all.yaml': agent('ann', 'true') });
  await box.json('reconcile --once');
  const idleFrom = Date.now();
  await box.json('reconcile --once');
  await box.json('wake ann');
  expect(Date.parse((await box.json('status --check')).lastPassAt)).toBeGreaterThan(idleFrom);
  const { stdout } = await until(async () => {
    const checked = await box.reeve('status --check --overdue-sec 0.1');
    return checked.code === 1 && checked;
  });
  expect(stdout).toMatch(/Last pass: +\d{4}-.*reconciler: none has come .*agent ann has a wake/s);
});
