import { expect, it, vi } from 'vitest';
import { launchQueuedRuns } from '../../reconciler/stages/resume.ts';
import { fireRoutines } from '../../reconciler/stages/schedule.ts';
import { runs } from '../../state/tables/runs.ts';
import { oneTask, reporter } from '../execution/specs.ts';
import { benchTop, HOUR, handDrivenRunner } from '../support/bench-top.ts';
import { resource } from '../support/resources.ts';

/** As when another's statement spoils a shared commit: the next write is undone, and run again after `meanwhile`. */
function spoilNextWrite(store, meanwhile = async () => {}) {
  vi.spyOn(store, 'write').mockImplementationOnce(async (body) => {
    await store.rehearse(body);
    await meanwhile();
    return store.write(body);
  });
}

it('fires a Routine whose write has to be run again', async () => {
  const issue = { title: 'Look', assigneeAgent: 'dev' };
  const bench = await benchTop(reporter('dev') + resource('Routine', 'hourly', { cron: '0 * * * *', issue }));
  bench.setClock(bench.now() + HOUR);
  spoilNextWrite(bench.store);
  await fireRoutines(bench.store);
  expect(await bench.issues()).toMatchObject([{ routine: 'hourly' }]);
});

it('keeps the gate shut on a run that has ended before its start is written again', async () => {
  const bench = await benchTop(oneTask());
  const { store } = bench;
  const { id, owner } = await bench.run();
  const becomes = (status) => store.write((tx) => runs.update(tx, id, { status, handle: null }));
  await becomes('queued');
  const gate = { handle: id, tokenHash: id, open: vi.fn(), abandon: vi.fn() };
  const runner = { ...handDrivenRunner(bench.backend, bench.results, owner), prepare: async () => gate };

  spoilNextWrite(store, () => becomes('cancelled'));
  await launchQueuedRuns({ store, runner, crashPoint() {} });
  expect(gate.open).not.toHaveBeenCalled();
  expect(gate.abandon).toHaveBeenCalledOnce();
});
