import { describe, expect, it } from 'vitest';
import { perform } from '../../src/operations/perform.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { benchTop, FAILS } from '../support/bench-top.ts';
import { oneTask, reporter } from './specs.ts';

const withNoPass = (bench, operation, input) =>
  perform(bench.backend, { operator: 'operator' }, operation, input);

/** Resumes `dev` under a reconciler that dies between queueing its run and starting it. */
async function leaveQueued(bench) {
  await withNoPass(bench, 'resume', { agent: 'dev' });
  const doomed = bench.newReconciler((point) => {
    if (point === 'run:queued') throw new Error('died');
  });
  await expect(doomed.pass({ sync: false, schedules: false, sweep: true })).rejects.toThrow('died');
  const [run] = await bench.live();
  expect(run.status).toBe('queued');
  return run;
}

/** The first run of `work` has failed, and its one recovery is left queued. */
async function queuedRecovery() {
  const bench = await benchTop(oneTask());
  await bench.operator('pause', { agent: 'dev' });
  await bench.end(FAILS);
  return { bench, run: await leaveQueued(bench) };
}

describe('a run that was left queued', () => {
  it.each([
    [
      'at run time',
      (bench) => bench.operator('pause', { agent: 'dev' }),
      (bench) => bench.operator('resume', { agent: 'dev' }),
    ],
    ['in git', (bench) => bench.commit(oneTask({ paused: true })), (bench) => bench.commit(oneTask())],
  ])('waits out a pause made %s, and costs no attempt', async (_where, pause, resume) => {
    const { bench, run } = await queuedRecovery();
    await pause(bench);
    expect(await bench.live()).toEqual([]);
    expect((await bench.runs())[1]).toMatchObject({ status: 'cancelled', startedAt: null });
    await resume(bench);
    expect(await bench.live()).toMatchObject([{ status: 'running', reason: 'assignment_recovery' }]);
    expect((await bench.store.read((db) => jobs.get(db, run.jobId))).runsUsed).toBe(2);
    await bench.end(FAILS);
    expect(await bench.status('work')).toBe('blocked');
  });

  it('keeps its wake through a pause when it has no issue', async () => {
    const bench = await benchTop(reporter('dev'));
    await bench.operator('pause', { agent: 'dev' });
    await bench.operator('wake', { agent: 'dev', taskKey: 'inbox', message: 'look' });
    const { jobId } = await leaveQueued(bench);
    await bench.operator('pause', { agent: 'dev' });
    expect(await bench.live()).toEqual([]);
    await bench.operator('resume', { agent: 'dev' });
    expect(await bench.live()).toMatchObject([
      { status: 'running', jobId, taskKey: 'inbox', detail: 'look' },
    ]);
  });

  it('never starts after cancel --all', async () => {
    const { bench } = await queuedRecovery();
    await bench.operator('cancel', { all: true });
    expect((await bench.runs()).slice(1)).toMatchObject([{ status: 'cancelled', startedAt: null }]);
  });
});
