import { appendFileSync } from 'node:fs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { Reconciler } from '../../reconciler/reconciler.ts';
import { perform } from '../../src/operations/perform.ts';
import { reconcileOnce } from '../../src/service/loop.ts';
import { outboxFile } from '../../src/system/places.ts';
import { issue, resource, until } from '../support/index.ts';
import { fleet } from './fleet.ts';

const SCRIPT = 'until [ -e over ]; do sleep 0.05; done';

/** A reconciler that has started one run, and has nothing left to do but watch it. */
async function watching(limits = {}) {
  const team = await fleet();
  const adapter = { type: 'process', command: 'sh', args: ['-c', SCRIPT], ...limits };
  team.commit({
    'specs/all.yaml': resource('Agent', 'worker', { adapter }) + issue('a', { assigneeAgent: 'worker' }),
  });
  const reconciler = new Reconciler(team.ports);
  const pass = () => reconciler.pass({ sync: true, schedules: true, sweep: true });
  await pass();
  const { watching: runs } = await pass();
  return { ...team, run: runs[0], glance: () => reconciler.glance(runs) };
}

it.each([
  ['the end of a run', (team) => team.write({ over: '' })],
  ['a report', ({ ports, run }) => appendFileSync(outboxFile(ports.places, run.id), '{"op":"issue_done"}\n')],
  [
    "another process's change",
    ({ ports, run }) => perform(ports, { operator: 'ops' }, 'cancel', { run: run.id }),
  ],
])('asks for a pass after %s, and not before', async (_, happen) => {
  const team = await watching();
  expect(await team.glance()).toBe(false);
  await happen(team);
  await until(team.glance);
});

it.each(['timeoutSec', 'silenceSec'])('asks for a pass once a run is past its %s', async (limit) => {
  const team = await watching({ [limit]: 600 });
  expect(await team.glance()).toBe(false);
  const later = process.hrtime.bigint() + 601_000_000_000n;
  const clock = vi.spyOn(process.hrtime, 'bigint').mockReturnValue(later);
  expect(await team.glance().finally(() => clock.mockRestore())).toBe(true);
});

it.each([
  [0, [0, 1000, 1400, 1600, 2600]],
  [650, [0, 1050, 2100, 3150, 4200]],
])('passes at a ring or a sign, and each second, if a glance takes %i ms', async (glanceMs, times) => {
  const passedAt = [];
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const reconciler = {
    pass: async () => ({ watching: passedAt.push(now) < 5 ? [{}] : [] }),
    async glance() {
      now += glanceMs;
      return now === 1400;
    },
  };
  async function wait(ms) {
    now += ms;
    return now === 1600;
  }
  await reconcileOnce({ reconciler, bell: { wait }, signal: new AbortController().signal, onPass() {} });
  expect(passedAt).toEqual(times);
});
