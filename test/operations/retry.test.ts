import { describe, expect, it } from 'vitest';
import { calls } from '../../state/tables/calls.ts';
import { issues } from '../../state/tables/issues.ts';
import { jobDeliveries } from '../../state/tables/job-deliveries.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { steps } from '../../state/tables/steps.ts';
import { oneTask, reporter, task } from '../execution/specs.ts';
import { FAILS } from '../support/bench-top.ts';
import { issue, resource } from '../support/resources.ts';
import { bareOffice, said, UNWOKEN } from './bare-office.ts';
import { masked } from './office.ts';

const retry = (bench, input = {}) => bench.asPerson('issue_retry', { issue: 'work', ...input });
const UNSURE = { effect: 'unsure', error: 'timeout' };
const UNSAFE = { autoRecover: false };

describe('a retry', () => {
  it('renews the budgets from git, and keeps the rest of the job as it was frozen', async () => {
    const specs = (objective, maxRuns) =>
      reporter('dev', UNSAFE) +
      resource('RunSpec', 'plan', { objective, budgets: { maxRuns } }) +
      task('work', 'dev', { runSpec: 'plan' });
    const bench = await bareOffice(specs('Old', 1));
    const run = await bench.run();
    await bench.sends(run, { effect: 'none', error: 'declined' });
    await run.ends(FAILS);
    await bench.commit(specs('New', 5));
    expect(await retry(bench)).toEqual({
      message: 'issue work is todo: it is ready; the next pass wakes dev (issue_assigned)',
      issue: 'work',
      status: 'todo',
    });
    expect(await bench.job(run.jobId)).toMatchObject({
      ...{ outcome: null, runsUsed: 0, callsUsed: 0, keyRules: null },
      runSpec: { objective: 'Old', budgets: { maxRuns: 5 } },
    });
    expect(await bench.rows(calls)).toMatchObject([{ tries: 0 }]);
    expect(await bench.issue('work')).toMatchObject({ jobId: run.jobId, repeatRisk: null, lastRunId: null });
    expect([await bench.wakes(), (await bench.comments()).length]).toMatchObject([
      [{ source: 'assignment' }],
      1,
    ]);
  });

  it("lends no RunSpec to a job that began without one, and thaws its Tools' scopes only if asked", async () => {
    const specs = (more) =>
      reporter('dev', UNSAFE) + resource('RunSpec', 'plan', { objective: 'Go' }) + task('work', 'dev', more);
    const bench = await bareOffice(specs({}));
    const { jobId } = await bench.run();
    await bench.end(FAILS);
    await bench.commit(specs({ runSpec: 'plan' }));
    await bench.plant(jobs, jobId, { keyRules: { send: { scope: ['to'] } } });
    await retry(bench, { rescope: true });
    expect(await bench.job(jobId)).toMatchObject({
      runSpec: null,
      keyRules: { send: { scope: ['to'], isThawed: true } },
    });
  });

  it('starts a resting issue afresh, in place of the wake that was queued for it', async () => {
    const bench = await bareOffice(oneTask());
    await bench.end();
    await bench.asPerson('wake', { agent: 'dev', issue: 'work' });
    await retry(bench);
    await bench.pass();
    expect((await bench.wakes())[1]).toMatchObject({ status: 'skipped', skipReason: 'retried by operator' });
    expect(await bench.reasons()).toEqual(['issue_assigned', 'issue_assigned']);
  });

  it('brings the news that a hold kept from an issue in todo', async () => {
    const bench = await bareOffice(oneTask(UNWOKEN));
    await bench.plant(issues, 'work', { repeatRisk: 'restored' });
    await bench.asPerson('issue_comment', { issue: 'work', message: 'Hello' });
    await retry(bench);
    expect((await bench.wakes()).filter(({ status }) => status === 'queued')).toMatchObject([
      { detail: 'operator commented; retried by operator' },
    ]);
  });

  it("runs an agent that takes no assignments, and nobody for a person's issue", async () => {
    const bench = await bareOffice(oneTask(UNWOKEN) + issue('pats', { assigneeUser: 'pat', status: 'done' }));
    await retry(bench);
    await bench.operator('issue_retry', { issue: 'pats', rescope: true });
    expect(await bench.runs()).toMatchObject([
      { issue: 'work', source: 'on_demand', reason: 'manual', detail: 'retried by operator' },
    ]);
    expect(await bench.status('pats')).toBe('todo');
  });

  it.each([
    [{ message: 'Shorter' }, 'sent back by operator'],
    [{ message: 'Shorter', fresh: true }, 'retried by operator'],
    [{}, 'retried by operator'],
  ])('of a review with %j is logged as "%s"', async (input, reason) => {
    const bench = await bareOffice(reporter('dev') + task('work', 'dev', { status: 'in_review' }));
    await retry(bench, input);
    expect(await bench.logged('issue.status')).toEqual([
      `issue.status [dev work] issue work is todo: ${reason}`,
    ]);
  });

  it('with --fresh delivers nothing of the old job, and logs which job that was', async () => {
    const bench = await bareOffice(
      oneTask({ project: 'app' }) + resource('Project', 'app', { repo: '../app' }),
    );
    const run = await bench.run();
    await run.does('issue_done');
    await run.ends();
    await retry(bench, { fresh: true });
    expect(await bench.rows(jobDeliveries)).toMatchObject([{ jobId: run.jobId, request: null }]);
    expect(await bench.logged('issue.retried')).toEqual([
      'issue.retried [work job] issue work retried by operator',
    ]);
  });

  it('is refused for an issue that git has removed', async () => {
    const bench = await bareOffice(oneTask(UNWOKEN));
    await bench.commit(reporter('dev'));
    expect(await said(retry(bench))).toBe(
      'conflict: cannot retry issue work: it was removed from git. Declare it again.',
    );
  });

  it('waits for a call that is under way, and passes an unknown one only with --fresh', async () => {
    const bench = await bareOffice(oneTask());
    const run = await bench.run();
    const { id } = await bench.sends(run, UNSURE);
    await run.ends(FAILS);
    const unknown =
      'the outcome of call-ID is unknown. First: reeve ledger resolve call-ID --as succeeded|failed';
    expect(await said(retry(bench))).toBe(`conflict: cannot retry issue work: ${unknown}`);
    expect(masked(await bench.asPerson('issue_retry', { agent: 'dev' })).leftOut).toEqual([
      { issue: 'work', why: unknown },
    ]);

    await bench.plant(calls, id, { settler: 'verify' });
    for (const fresh of [false, true])
      expect(await said(retry(bench, { fresh }))).toBe(
        'conflict: cannot retry issue work: call-ID (send) is still being seen through. Wait for it.',
      );
    await bench.plant(calls, id, { settler: 'person' });
    expect(await retry(bench, { fresh: true })).toMatchObject({ status: 'todo' });
  });
});

describe("a retry of all an agent's issues", () => {
  it('takes what a run blocked, and leaves what may repeat an effect or is not blocked', async () => {
    const bench = await bareOffice(
      oneTask(UNWOKEN) + task('risky', 'dev', { status: 'blocked' }) + task('idle'),
    );
    await bench.plant(issues, 'risky', { repeatRisk: 'restored' });
    await bench.operator('wake', { agent: 'dev', issue: 'work' });
    await (await bench.run()).does('issue_block', { message: 'A key' });
    await bench.end();
    const risk = 'it was restored, and may have had effects that it has no receipt for';
    const why = `its retry may repeat an effect (${risk}). Check what it has done, then: reeve issue retry risky`;
    expect(await bench.operator('issue_retry', { agent: 'dev' })).toEqual({
      message: `retried 1 of the 2 blocked issues of agent dev\nleft out risky: ${why}`,
      agent: 'dev',
      retried: ['work'],
      leftOut: [{ issue: 'risky', why }],
    });
    expect(await said(bench.operator('issue_retry', { agent: 'nobody' }))).toMatch(/^not_found: .*nobody/);
  });

  it('leaves one whose step a person has rejected', async () => {
    const bench = await bareOffice(
      reporter('dev') +
        resource('Tool', 'send', { command: ['true'] }) +
        resource('RunSpec', 'plan', { objective: 'Go', steps: [{ name: 'mail', tool: 'send' }] }) +
        task('work', 'dev', { runSpec: 'plan' }),
    );
    const run = await bench.run();
    const { id } = await bench.sends(run, { effect: 'none', error: 'declined' });
    const [step] = await bench.rows(steps);
    await bench.plant(calls, id, { status: 'cancelled', stepId: step.id });
    await bench.plant(steps, step.id, { status: 'failed' });
    await bench.operator('cancel', { run: run.id, hold: true });
    expect((await bench.operator('issue_retry', { agent: 'dev' })).leftOut).toEqual([
      {
        issue: 'work',
        why: expect.stringMatching(/^a call of its job was rejected. To go on, .* retry work --fresh$/),
      },
    ]);
  });
});

it('gives an agent an issue that git leaves unassigned, and runs it', async () => {
  const bench = await bareOffice(oneTask(UNWOKEN) + reporter('other') + issue('free'));
  const assign = (issue) => said(bench.operator('issue_assign', { issue, agent: 'other' }));
  expect([await assign('work'), await assign('free')]).toEqual([
    'refused: git owns the assignee of issue work. Change it in specs.yaml.',
    'issue free is todo: it is ready; the next pass wakes other (issue_assigned)',
  ]);
  expect(await bench.live()).toMatchObject([{ agent: 'other', issue: 'free' }]);
});
