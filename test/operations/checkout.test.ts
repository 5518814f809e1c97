import { describe, expect, it } from 'vitest';
import { meterRun } from '../../reconciler/apply/usage.ts';
import { calls } from '../../state/tables/calls.ts';
import { issues } from '../../state/tables/issues.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { oneTask, reporter, task } from '../execution/specs.ts';
import { agent, issue, resource } from '../support/resources.ts';
import { bareOffice, said, UNWOKEN } from './bare-office.ts';

const runSpec = (name, spec) => resource('RunSpec', name, { objective: 'Do it', ...spec });

describe('an issue that is not named', () => {
  it('is the one that the run holds, then the one it was woken for, then that of its job', async () => {
    const bench = await bareOffice(oneTask() + issue('a') + issue('b'));
    const { does } = await bench.run();
    const meant = [];
    for (const [operation, issue] of [
      ['issue_checkout', 'a'],
      ['issue_done', 'a'],
      ['issue_review', 'work'],
      ['issue_done', 'b'],
    ]) {
      await does(operation, { issue });
      meant.push((await does('issue_show')).name);
    }
    expect(meant).toEqual(['a', 'work', 'work', 'b']);
  });

  it('is asked for of a run that has none', async () => {
    const bench = await bareOffice(reporter('dev'));
    expect(await said(bench.asRun(await bench.looseRun(), 'issue_done'))).toBe(
      'usage: this run has no issue. Name one.',
    );
  });
});

describe('a checkout', () => {
  it('is refused while another run is live for the issue, though that has yet to check it out', async () => {
    const bench = await bareOffice(oneTask({ maxConcurrentRuns: 2 }));
    const [owner, loose] = [await bench.run(), await bench.looseRun()];
    await expect(bench.asRun(loose, 'issue_checkout', { issue: 'work' })).rejects.toMatchObject({
      kind: 'conflict',
      message: `issue work is owned by ${owner.id} of agent dev. Leave it to that run.`,
    });
    expect(await said(bench.asRun(loose, 'issue_comment', { issue: 'work', message: 'Hello' }))).toBe(
      'commented on work',
    );
    expect(await bench.issue('work')).toMatchObject({ executionRunId: owner.id, checkoutRunId: null });
  });

  it('adopts a lock whose run is over, and changes nothing when it is repeated', async () => {
    const bench = await bareOffice(reporter('dev') + issue('free'));
    const over = await bench.looseRun();
    await bench.end();
    const run = await bench.looseRun();
    await bench.plant(issues, 'free', { checkoutRunId: over.id, executionRunId: over.id });
    for (const _ of [1, 2]) await bench.asRun(run, 'issue_checkout', { issue: 'free' });
    expect(await bench.issue('free')).toMatchObject({ checkoutRunId: run.id, executionRunId: run.id });
    expect([(await bench.logged('issue.checkout')).length, await bench.comments()]).toEqual([1, []]);
  });

  it('is refused to a run that is being stopped', async () => {
    const bench = await bareOffice(oneTask());
    const run = await bench.run();
    await bench.asPerson('cancel', { run: run.id });
    expect(await said(bench.asRun(run, 'issue_checkout'))).toBe(
      'conflict: cannot check out: run-ID is being stopped (cancelled by operator).',
    );
  });

  it('is open to the run that Reeve started, for all its steps, its clone and its last budgeted run', async () => {
    const bench = await bareOffice(
      reporter('dev') +
        runSpec('once', { steps: [{ name: 'write', prompt: 'Write' }], budgets: { maxRuns: 1 } }) +
        resource('Project', 'app', { repo: '../app' }) +
        task('work', 'dev', { runSpec: 'once', project: 'app' }),
    );
    const run = await bench.run();
    await bench.plant(jobs, run.jobId, { runsUsed: 1 });
    await bench.asRun(run, 'issue_release');
    expect(await said(bench.asRun(run, 'issue_checkout'))).toBe('issue work is checked out');
  });

  it("goes by the steps and the budget of the issue's job, whatever git says by now", async () => {
    const specs = (spec) =>
      reporter('dev', UNWOKEN) +
      runSpec('plan', spec) +
      task('stepped', 'dev', { runSpec: 'plan' }) +
      task('spent');
    const bench = await bareOffice(specs({ steps: [{ name: 'write', prompt: 'Write' }] }));
    for (const issue of ['stepped', 'spent']) {
      await bench.operator('wake', { agent: 'dev', issue });
      await (await bench.run()).does('issue_review');
      await bench.end();
    }
    await bench.commit(specs({}));
    await bench.plant(jobs, (await bench.issue('spent')).jobId, { runsUsed: 20 });
    const run = await bench.looseRun();
    const checkout = (issue) => said(bench.asRun(run, 'issue_checkout', { issue }));
    expect([await checkout('stepped'), await checkout('spent')]).toEqual([
      'conflict: cannot check out: issue stepped has declared steps, which Reeve runs itself.',
      'conflict: cannot check out: its job has used all 20 of its runs (maxRuns).',
    ]);
  });

  it("hands the issue's job all that a run did before it had an issue", async () => {
    const bench = await bareOffice(reporter('dev') + issue('free'));
    const run = await bench.looseRun();
    await bench.asRun(run, 'issue_create', { title: 'Early', name: 'early' });
    await bench.sends(run, { effect: 'done', response: { text: '"ok"' } });
    await bench.plant(jobs, run.jobId, { keyRules: {} });
    await bench.store.write((tx) => meterRun(tx, { run, usage: { costUsd: 2 } }));
    await bench.asRun(run, 'issue_checkout', { issue: 'free' });

    const { jobId, executionRunId } = await bench.issue('free');
    expect(executionRunId).toBe(run.id);
    expect(await bench.job(run.jobId)).toMatchObject({ outcome: 'succeeded', costUsd: 0 });
    expect(await bench.job(jobId)).toMatchObject({ outcome: null, costUsd: 2, runsUsed: 1, agent: 'dev' });
    expect(await bench.runs()).toMatchObject([{ jobId, issue: 'free' }]);
    expect(await bench.rows(calls)).toMatchObject([{ jobId }]);
    expect((await bench.issue('early')).creatorJobId).toBe(jobId);
  });

  it("leaves the job of a run's first issue open, and counts the run once in each job", async () => {
    const bench = await bareOffice(oneTask() + issue('free'));
    const run = await bench.run();
    await run.does('issue_done', { issue: 'free' });
    expect(await bench.runs()).toMatchObject([{ issue: 'work' }]);
    await run.does('issue_checkout', { issue: 'work' });
    expect(await bench.runs()).toMatchObject([{ jobId: run.jobId }]);
    expect(await bench.job(run.jobId)).toMatchObject({ outcome: null, runsUsed: 1 });
    expect((await bench.job((await bench.issue('free')).jobId)).runsUsed).toBe(1);
  });
});

describe('a comment by a run with no issue', () => {
  const reports = reporter('dev', UNWOKEN);
  const comment = (bench, run, issue) => bench.asRun(run, 'issue_comment', { issue, message: 'Hello' });

  it.each([
    ["checks out its agent's issue", reports + task('it'), 'in_progress'],
    ['claims no unassigned issue', reports + issue('it'), 'todo'],
    ['takes nothing for an agent that does not report', agent('dev', 'true', UNWOKEN) + task('it'), 'todo'],
    [
      'is accepted on an issue that may not be checked out',
      reports + issue('first') + task('it', 'dev', { blockedBy: ['first'] }),
      'todo',
    ],
  ])('%s', async (_, specs, status) => {
    const bench = await bareOffice(specs);
    await comment(bench, await bench.looseRun(), 'it');
    expect([await bench.status('it'), await bench.comments()]).toEqual([status, ['dev: Hello']]);
  });

  it('does not take back what an earlier run put in review', async () => {
    const bench = await bareOffice(oneTask());
    await (await bench.run()).does('issue_review');
    await bench.end();
    await comment(bench, await bench.looseRun(), 'work');
    expect(await bench.status('work')).toBe('in_review');
  });
});

it('takes no other issue, and none that it has released, by a remark of a run that was woken for one', async () => {
  const bench = await bareOffice(oneTask() + task('next'));
  const { does } = await bench.run();
  await does('issue_comment', { issue: 'next', message: 'Related' });
  expect(await bench.status('next')).toBe('todo');
  await does('issue_checkout');
  await does('issue_release');
  await does('issue_comment', { message: 'Not for me' });
  expect(await bench.issue('work')).toMatchObject({ status: 'todo', checkoutRunId: null });
});
