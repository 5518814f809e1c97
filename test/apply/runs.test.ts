import { describe, expect, it } from 'vitest';
import { startBuiltIn } from '../../reconciler/apply/built-ins.ts';
import { checkOut, lockExecution } from '../../reconciler/apply/locks.ts';
import { calls } from '../../state/tables/calls.ts';
import { issues } from '../../state/tables/issues.ts';
import { jobDeliveries } from '../../state/tables/job-deliveries.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { runs } from '../../state/tables/runs.ts';
import { sessionFor } from '../../state/tables/sessions.ts';
import { steps } from '../../state/tables/steps.ts';
import { wakes } from '../../state/tables/wakes.ts';
import { NOW, scene } from './scene.ts';

const logged = (type, what) => `${type} [dev work run-1 job-1] run-1 (dev on work) ${what}`;
const LOOSE = { issue: null, source: 'on_demand', reason: 'manual' };

describe('a run that is queued', () => {
  it('spends its wake, locks its issue and is counted before anything starts', async () => {
    const { tx, does, wake, all, issue } = await scene();
    expect(await does('queue_run', { wake: await wake(), host: 'here', owner: 'me' })).toEqual([
      logged('run.queued', 'queued: issue_assigned'),
    ]);
    expect(await runs.get(tx, 'run-1')).toMatchObject({
      ...{ status: 'queued', host: 'here', owner: 'me', taskKey: 'issue:work', detail: 'why', stepId: null },
      ...{ evidence: 'none', forgetsSession: false, abandoned: false },
    });
    expect(await all(wakes)).toMatchObject([{ status: 'started', runId: 'run-1' }]);
    expect(await all(jobs)).toMatchObject([
      { issue: 'work', host: 'here', runsUsed: 1, stepCount: 0, runSpecName: null, project: null },
    ]);
    expect(await issue()).toMatchObject({
      ...{ status: 'todo', jobId: 'job-1', recoveries: 0 },
      ...{ executionRunId: 'run-1', lastRunId: 'run-1', checkoutRunId: null },
    });
    expect(await all(steps)).toEqual([]);
    expect(await jobDeliveries.find(tx, 'job-1')).toBeNull();
  });

  it("freezes the job's RunSpec, chooses its project and begins its first step", async () => {
    const { tx, queued, all } = await scene({ runSpec: 'staged', project: 'site' });
    expect(await queued()).toMatchObject({ stepId: 'step-1' });
    expect(await all(jobs)).toMatchObject([
      { runSpecName: 'staged', runSpec: { objective: 'Do it' }, project: 'site' },
    ]);
    expect((await all(steps)).map(({ status }) => status)).toEqual(['running', 'ready', 'ready']);
    expect(await jobDeliveries.get(tx, 'job-1')).toMatchObject({ branch: 'reeve/work' });
  });

  it.each([
    [{ reason: 'issue_commented' }, { runsUsed: 2, transientRetries: 0 }, 0],
    [{ reason: 'next_step' }, { runsUsed: 1, transientRetries: 0 }, 0],
    [{ reason: 'continuation' }, { runsUsed: 2, transientRetries: 0 }, 1],
    [{ reason: 'issue_commented', notBefore: NOW }, { runsUsed: 2, transientRetries: 3 }, 0],
  ])('for %j brings the same job to %j, and recoveries to %i', async (request, counts, recoveries) => {
    const { tx, running, queued, ends, all, issue } = await scene();
    await ends(await running());
    await jobs.update(tx, 'job-1', { transientRetries: 2 });
    await queued(request);
    expect(await all(jobs)).toMatchObject([counts]);
    expect(await issue()).toMatchObject({ recoveries });
  });

  it('with no issue has a job of its own, unless its wake carries one on', async () => {
    const { running, queued, ends, all } = await scene();
    await ends(await running(LOOSE));
    await ends(await running(LOOSE));
    await queued({ ...LOOSE, jobId: 'job-1' });
    expect(await all(jobs)).toMatchObject([
      { issue: null, runsUsed: 2, outcome: null },
      { issue: null, runsUsed: 1, outcome: 'succeeded' },
    ]);
  });

  it.each(['todo', 'in_progress'])('with completion: exit claims a %s issue, logged once', async (status) => {
    const { does, wake, issue } = await scene({ status, assigneeAgent: 'script' });
    const log = await does('queue_run', { wake: await wake({ agent: 'script' }), host: 'here', owner: 'me' });
    const subjects = status === 'todo' ? 'script work run-1 in_progress' : 'script work run-1';
    const what = status === 'todo' ? 'is in_progress: checked out' : 'checked out';
    expect(log.slice(1)).toEqual([`issue.checkout [${subjects}] issue work ${what} by run-1`]);
    expect(await issue()).toMatchObject({ status: 'in_progress', checkoutRunId: 'run-1' });
  });
});

describe('a live run', () => {
  it.each([
    ['dev', NOW + 60_000],
    ['script', null],
  ])('of %s starts with the deadline %s', async (agent, deadlineAt) => {
    const { running } = await scene();
    expect(await running({ agent })).toMatchObject({
      ...{ status: 'running', handle: 'handle', tokenHash: 'token of run-1' },
      ...{ startedAt: NOW, deadlineAt },
    });
  });

  const signalled = (verdict) => ({ signalled: { at: NOW, verdict } });

  it.each([
    ['start_run', { handle: 'new' }, { handle: 'new' }, [logged('run.started', 'started: why')]],
    ['adopt_run', { owner: 'you' }, { owner: 'you' }, [logged('run.adopted', 'adopted: why')]],
    ['stop_run', {}, { stopRequest: 'why' }, [logged('run.stopping', 'is to stop: why')]],
    [
      'signal_run',
      { verdict: 'silent' },
      signalled('silent'),
      [logged('run.stopping', 'was sent SIGTERM: why')],
    ],
    ['signal_run', { verdict: null }, signalled(null), []],
    [
      'requeue_run',
      {},
      { status: 'queued', handle: null, tokenHash: null, startedAt: null, deadlineAt: null },
      [logged('run.queued', 'queued again: why')],
    ],
  ])('after %s with %j has %j', async (type, change, expected, log) => {
    const { tx, does, running } = await scene();
    expect(await does(type, { run: await running(), ...change })).toEqual(log);
    expect(await runs.get(tx, 'run-1')).toMatchObject(expected);
  });

  it('keeps the first reason that it was given to stop', async () => {
    const { tx, does, running } = await scene();
    await does('stop_run', { run: await running(), reason: 'first' });
    expect(await does('stop_run', { run: await runs.get(tx, 'run-1') })).toEqual([]);
    expect(await runs.get(tx, 'run-1')).toMatchObject({ stopRequest: 'first' });
  });

  it("leaves its conversation for the task's next run", async () => {
    const { tx, does, running } = await scene();
    const run = await running();
    await does('keep_session', { run, conversation: { sessionId: 'talk', cwd: '/repo', failures: 0 } });
    expect(await sessionFor(tx, run)).toMatchObject({ sessionId: 'talk', lastRunId: 'run-1' });
  });
});

describe('a run that is given back', () => {
  it.each([
    ['continuation', true, { runsUsed: 2, holdsCaused: 1 }, 1],
    ['issue_commented', false, { runsUsed: 2, holdsCaused: 0 }, 2],
    ['next_step', false, { runsUsed: 3, holdsCaused: 0 }, 2],
  ])('returns what a %s cost, and no more', async (reason, causedHold, counts, recoveries) => {
    const { tx, does, queued, all, issue } = await scene();
    const run = await queued({ reason });
    await jobs.update(tx, 'job-1', { runsUsed: 3 });
    await issues.update(tx, 'work', { recoveries: 2 });
    await does('give_back_run', { run, causedHold });
    expect(await all(jobs)).toMatchObject([counts]);
    expect(await issue()).toMatchObject({ recoveries });
  });

  it.each([
    [{ reason: 'continuation' }, { issue: 'work', jobId: null, notBefore: null }],
    [
      { reason: 'transient_retry', notBefore: NOW - 5 },
      { issue: 'work', notBefore: NOW },
    ],
    [
      { ...LOOSE, taskKey: 'chores' },
      { issue: null, jobId: 'job-1', taskKey: 'chores', notBefore: null },
    ],
  ])('before it starts costs nothing, and %j is back in line', async (request, expected) => {
    const { does, queued, all, issue } = await scene();
    await does('defer_run', { run: await queued(request), reason: 'paused' });
    expect(await all(runs)).toMatchObject([{ stopRequest: 'paused' }]);
    expect(await all(jobs)).toMatchObject([{ runsUsed: 0, transientRetries: 0, holdsCaused: 0 }]);
    expect(await issue()).toMatchObject({ recoveries: 0 });
    expect(await all(wakes)).toMatchObject([
      { status: 'started' },
      { status: 'queued', reason: request.reason, detail: 'why', ...expected },
    ]);
  });
});

describe('a run that ends', () => {
  it('gives up its locks and its token', async () => {
    const { tx, running, ends, all, issue } = await scene();
    const run = await running();
    await checkOut(tx, await issue(), run);
    const ending = { status: 'timed_out', error: 'slow', usage: { outputTokens: 7 } };
    expect(await ends(run, ending, 'slow')).toEqual([logged('run.timed_out', 'timed out: slow')]);
    expect(await all(runs)).toMatchObject([
      { status: 'timed_out', error: 'slow', tokenHash: null, outputTokens: 7 },
    ]);
    expect(await issue()).toMatchObject({ checkoutRunId: null, executionRunId: null, lastRunId: 'run-1' });
    expect(await all(jobs)).toMatchObject([{ outcome: null }]);
  });

  it('logs the release of an issue that it claimed on its way', async () => {
    const { tx, running, ends, issue } = await scene({ assigneeAgent: null });
    const run = await running(LOOSE);
    await lockExecution(tx, 'work', run.id);
    await checkOut(tx, await issue(), run);
    expect(await ends(run)).toEqual([
      'run.succeeded [dev run-1 job-1] run-1 (dev) succeeded',
      'issue.checkout [work run-1] issue work released by run-1',
    ]);
    expect(await issue()).toMatchObject({ assigneeAgent: 'dev', checkoutRunId: null, executionRunId: null });
  });

  it.each([
    ['timed_out', 'failed'],
    ['cancelled', 'cancelled'],
  ])('as %s with no issue leaves its job %s', async (status, outcome) => {
    const { running, ends, all } = await scene();
    await ends(await running(LOOSE), { status });
    expect(await all(jobs)).toMatchObject([{ outcome }]);
  });

  it.each([
    ['running', { ranMs: 30, endedAt: NOW + 500 }, 30],
    ['running', { endedAt: NOW + 500 }, 500],
    ['running', {}, 900],
    ['running', { errorCode: 'process_lost' }, 0],
    ['running', { errorCode: 'timeout' }, 60_000],
    ['running', { errorCode: 'timeout', ranMs: 61_000 }, 61_000],
    ['queued', {}, 0],
  ])("while %s, with %j, adds %i ms to its job's time", async (stage, ending, ms) => {
    const world = await scene();
    const run = await world[stage]();
    await jobs.update(world.tx, 'job-1', { runningMs: 7 });
    world.tx.now += 900;
    await world.ends(run, ending);
    expect(await world.all(jobs)).toMatchObject([{ runningMs: 7 + ms }]);
  });

  it("fails the calls that a model's program left unanswered", async () => {
    const { tx, running, ends } = await scene();
    const run = await running({ agent: 'model' });
    const { id } = await startBuiltIn(tx, run, 'key', { id: 'use', tool: 'Bash', args: '{}' });
    await ends(run);
    expect(await calls.get(tx, id)).toMatchObject({ status: 'failed' });
  });
});
