import { expect, it } from 'vitest';
import { identify, stateOf } from '../../src/system/process/identity.ts';
import { agent, isAlive, issue, resource, sandbox, until } from '../support/index.ts';
import { oneTask, stored, WAITS } from './outage.ts';

const DONE = { status: 'done', checkoutRunId: null, executionRunId: null };
const supervisorOf = async (box) => JSON.parse((await box.stored()).runs.at(-1).handle).pid;

async function orphaned(script = WAITS, spec = {}) {
  const box = oneTask(script, spec);
  const reconciler = box.start('reconcile --once');
  await until(() => box.starts().length === 1);
  await reconciler.kill();
  return box;
}

it.each([
  ['sync:read', 0],
  ['run:queued', 0],
  ['run:spawned', 0],
  ['run:identified', 0],
  ['run:before-settle', 1],
  ['run:settled', 1],
])('runs the command once when the reconciler dies at %s', async (point, startsBefore) => {
  const box = oneTask('echo $$ >> starts');
  expect((await box.crashAt(point)).code).toBeNull();
  expect(box.starts()).toHaveLength(startsBefore);
  expect((await box.reeve('reconcile --once')).code).toBe(0);
  expect(box.starts()).toHaveLength(1);
  expect(await box.stored()).toMatchObject({ issue: DONE, runs: [{ status: 'succeeded' }] });
});

it('adopts a run that outlives its reconciler', async () => {
  const box = await orphaned();
  const next = box.start('reconcile --once');
  await until(() => next.stderr().includes('adopted'));
  box.write({ go: '' });
  expect((await next.exited).code).toBe(0);
  expect(box.starts()).toHaveLength(1);
  expect(await box.stored()).toMatchObject({ issue: DONE, runs: [{ status: 'succeeded' }] });
});

it('takes a call past a reconciler that is stopped, as by Ctrl-Z', async () => {
  const box = oneTask(`${WAITS}; reeve call send`, { tools: ['send'] });
  box.commit({ 'specs/send.yaml': resource('Tool', 'send', { command: ['sh', '-c', 'echo sent >> sent'] }) });
  const stopped = box.start('reconcile');
  await until(() => box.starts().length === 1);
  process.kill(stopped.pid, 'SIGSTOP');
  await until(() => stateOf(identify(stopped.pid)) === 'stopped');
  box.write({ go: '' });
  expect((await box.reeve('reconcile --once')).code).toBe(0);
  expect(box.read('sent')).toBe('sent\n');
});

it('keeps the result of a run that ended during the outage', async () => {
  const box = await orphaned(`${WAITS}; echo finished`);
  const supervisor = await supervisorOf(box);
  box.write({ go: '' });
  await until(() => !isAlive(supervisor));
  await box.reeve('reconcile --once');
  expect(box.starts()).toHaveLength(1);
  const run = { status: 'succeeded', exitCode: 0, stdoutExcerpt: expect.stringContaining('finished') };
  expect(await box.stored()).toMatchObject({ issue: DONE, runs: [run] });
});

it('retries once a run that was killed too, and asks a person if that is killed as well', async () => {
  const box = await orphaned();
  process.kill(-(await supervisorOf(box)), 'SIGKILL');
  const next = box.start('reconcile --once');
  await until(() => box.starts().length === 2);
  process.kill(-(await supervisorOf(box)), 'SIGKILL');
  expect((await next.exited).code).toBe(0);
  const lost = { status: 'failed', errorCode: 'process_lost' };
  expect(await box.stored()).toMatchObject({
    issue: { ...DONE, status: 'blocked' },
    runs: [lost, lost],
    comments: [{ body: expect.stringContaining('reeve issue retry task') }],
  });
});

it.each(['with', 'without'])(
  'stops a run that ignores SIGTERM at its deadline, %s a reconciler',
  async (mode) => {
    const box = oneTask(`trap '' TERM; ${WAITS}`, {
      autoRecover: false,
      adapter: { timeoutSec: 1, graceSec: 0 },
    });
    const reconciler = box.start('reconcile --once');
    const pid = await until(() => box.starts()[0]);
    if (mode === 'without') await reconciler.kill();
    await until(() => !isAlive(pid));
    await (mode === 'without' ? box.reeve('reconcile --once') : reconciler.exited);
    expect(await box.stored()).toMatchObject({
      issue: { status: 'blocked' },
      runs: [{ status: 'timed_out' }],
    });
  },
);

it('runs each of 100 issues exactly once under eight overlapping reconcilers', async () => {
  const box = sandbox();
  const names = Array.from({ length: 100 }, (_, n) => `task-${n}`);
  const worker = agent('worker', 'echo $REEVE_ISSUE >> starts', { maxConcurrentRuns: 8 });
  box.commit({
    'specs/all.yaml': worker + names.map((name) => issue(name, { assigneeAgent: 'worker' })).join(''),
  });
  const results = await Promise.all(Array.from({ length: 8 }, () => box.reeve('reconcile --once')));
  expect(results.filter(({ code }) => code !== 0)).toEqual([]);
  expect(box.read('starts').trim().split('\n').sort()).toEqual(names.toSorted());
  const { runs } = await stored(box.path('.reeve'), 'task-0');
  expect(runs.map(({ status }) => status)).toEqual(names.map(() => 'succeeded'));
});
