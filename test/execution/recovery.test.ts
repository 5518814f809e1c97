import { describe, expect, it } from 'vitest';
import { benchTop, FAILS, failsAs, HOUR, MINUTE, SILENT } from '../support/bench-top.ts';
import { resource } from '../support/resources.ts';
import { fleet, oneTask, reporter, task } from './specs.ts';

async function runDoes(bench, operation, input = {}, result = {}) {
  const run = await bench.run();
  await run.does(operation, input);
  await run.ends(result);
}

describe('the recovery table', () => {
  it('wakes the assignee of a todo issue, and lets it rest after a success', async () => {
    const bench = await benchTop(oneTask());
    await bench.end();
    await bench.after(24 * HOUR);
    expect(await bench.reasons()).toEqual(['issue_assigned']);
    expect(await bench.outlook('work')).toMatchObject({ situation: 'resting', needsPerson: true });
    await bench.commit(oneTask({ heartbeat: { intervalSec: 1e6 } }));
    expect(await bench.outlook('work')).toMatchObject({ situation: 'resting', needsPerson: false });
  });

  it.each([
    ['failed', (bench) => bench.end(FAILS)],
    ['timed_out', (bench) => bench.after(30 * MINUTE)],
    ['cancelled', async (bench) => bench.operator('cancel', { run: (await bench.run()).id })],
    ['succeeded', (bench) => bench.end(SILENT)],
  ])('recovers a todo issue once after an unproductive %s run, then blocks it', async (status, end) => {
    const bench = await benchTop(oneTask());
    await end(bench);
    await end(bench);
    await bench.after(24 * HOUR);
    const runs = await bench.runs();
    expect(runs).toMatchObject([
      { status, reason: 'issue_assigned' },
      { status, reason: 'assignment_recovery' },
    ]);
    expect(await bench.issue('work')).toMatchObject({
      status: 'blocked',
      checkoutRunId: null,
      executionRunId: null,
    });
    expect(await bench.comments()).toEqual([
      expect.stringMatching(new RegExp(`^reeve: .*${runs[1].id}.*one retry.*reeve issue retry work`, 's')),
    ]);
  });

  it.each([
    ['succeeds', {}],
    ['fails', FAILS],
  ])('continues an issue in progress once when its run %s, then blocks it', async (_how, result) => {
    const bench = await benchTop(oneTask());
    await runDoes(bench, 'issue_checkout', {}, result);
    await bench.end(result);
    expect(await bench.reasons()).toEqual(['issue_assigned', 'continuation']);
    expect(await bench.status('work')).toBe('blocked');
    expect(await bench.comments()).toHaveLength(1);
  });

  it('blocks after a recovery run that exits 0 and changes nothing', async () => {
    const bench = await benchTop(oneTask());
    await bench.end(FAILS);
    await bench.end();
    expect(await bench.status('work')).toBe('blocked');
    expect(await bench.runs()).toHaveLength(2);
  });

  it("never runs a person's, an unassigned or a backlog issue", async () => {
    const bench = await benchTop(
      reporter('dev') +
        resource('Issue', 'theirs', { title: 'Theirs', assigneeUser: 'owner', status: 'in_progress' }) +
        resource('Issue', 'free', { title: 'Free' }) +
        task('later', 'dev', { status: 'backlog' }),
    );
    for (const issue of ['theirs', 'free', 'later'])
      await bench.operator('issue_comment', { issue, message: 'Hi' });
    expect(await bench.wakes()).toEqual([]);
  });
});

describe('progress', () => {
  it('is not a run handing its issue on and then checking it out again', async () => {
    const bench = await benchTop(oneTask());
    for (let round = 0; round < 2; round++) {
      const run = await bench.run();
      await run.does('issue_review');
      await run.does('issue_checkout');
      await run.ends();
    }
    expect(await bench.reasons()).toEqual(['issue_assigned', 'continuation']);
    expect(await bench.status('work')).toBe('blocked');
  });

  it('is a changed checkpoint, and not the same one again', async () => {
    const bench = await benchTop(oneTask());
    for (const state of [
      { a: 1, b: 1 },
      { a: 1, b: 2 },
      { b: 2, a: 1 },
    ])
      await runDoes(bench, 'checkpoint', { state });
    expect((await bench.runs()).map((run) => run.liveness)).toEqual(['advanced', 'advanced', 'no_progress']);
    expect(await bench.status('work')).toBe('blocked');
  });

  it.each([
    ['issue_comment', { message: 'Nearly there' }],
    ['next_action', { message: 'Go on' }],
    ['artifact', { path: 'https://example.com/report' }],
  ])('is not %s', async (operation, input) => {
    const bench = await benchTop(oneTask());
    await runDoes(bench, operation, input);
    await runDoes(bench, operation, input);
    expect(await bench.status('work')).toBe('blocked');
    expect(await bench.runs()).toHaveLength(2);
  });

  it.each([
    [20, task('work')],
    [
      3,
      task('work', 'dev', { runSpec: 'short' }) +
        resource('RunSpec', 'short', { objective: 'Go', budgets: { maxRuns: 3 } }),
    ],
  ])('is bounded by a maxRuns of %i, which a retry renews', async (maxRuns, specs) => {
    const bench = await benchTop(reporter('dev') + specs);
    for (let state = 0; state < maxRuns; state++) await runDoes(bench, 'checkpoint', { state });
    expect(await bench.live()).toEqual([]);
    expect(await bench.comments()).toEqual([expect.stringContaining(`all ${maxRuns} of its runs`)]);
    await bench.operator('issue_retry', { issue: 'work' });
    expect(await (await bench.run()).does('read_checkpoint')).toMatchObject({ state: maxRuns - 1 });
  });
});

describe('giving up', () => {
  it.each([
    ['retried', (bench) => bench.operator('issue_retry', { issue: 'work' })],
    ['answered', (bench) => bench.operator('issue_comment', { issue: 'work', message: 'Mended' })],
    ['reassigned', (bench) => bench.commit(reporter('dev') + reporter('other') + task('work', 'other'))],
  ])('starts afresh, in the same job, once the issue is %s', async (_how, resume) => {
    const bench = await benchTop(oneTask());
    for (const _ of [1, 2]) await bench.end(FAILS);
    await resume(bench);
    for (const _ of [1, 2]) await bench.end(FAILS);
    expect(await bench.status('work')).toBe('blocked');
    expect(new Set((await bench.runs()).map((run) => run.jobId)).size).toBe(1);
  });

  it.each([
    ['no login', {}, failsAs('auth')],
    ['no such command', {}, failsAs('setup')],
    ['autoRecover: false', { autoRecover: false }, FAILS],
    ['autoRecover: false and a transient failure', { autoRecover: false }, failsAs('transient')],
  ])('blocks at once with %s', async (_cause, spec, result) => {
    const bench = await benchTop(oneTask(spec));
    await bench.end(result);
    expect(await bench.status('work')).toBe('blocked');
    expect(await bench.wakes()).toHaveLength(1);
  });

  it.each([
    [{ paused: true }, 'is paused'],
    [{ budget: { monthlyUsd: 0 } }, 'over budget'],
    [{ heartbeat: { wakeOnAutomation: false } }, 'does not accept'],
  ])('holds recovery back while the agent has %j, and says so', async (spec, why) => {
    const bench = await benchTop(oneTask());
    await bench.commit(oneTask(spec));
    await bench.end(FAILS);
    expect(await bench.live()).toEqual([]);
    expect((await bench.outlook('work')).why).toContain(why);
    await bench.commit(oneTask());
    expect(await bench.reasons()).toEqual(['issue_assigned', 'assignment_recovery']);
  });
});

describe('a transient failure', () => {
  it('is retried after 2 min, 10 min, 30 min and 2 h with jitter, and then blocks', async () => {
    const bench = await benchTop(oneTask());
    for (const delay of [2 * MINUTE, 10 * MINUTE, 30 * MINUTE, 2 * HOUR]) {
      await bench.end(failsAs('transient'));
      await bench.after(delay - 1);
      expect(await bench.live()).toEqual([]);
      await bench.after(delay / 4 + 1);
      expect((await bench.run()).reason).toBe('transient_retry');
    }
    await bench.end(failsAs('transient'));
    expect(await bench.comments()).toEqual([expect.stringContaining('outlasted 4 delayed retries')]);
  });

  it("waits for the provider's time, which only a person's wake cuts short", async () => {
    const bench = await benchTop(oneTask());
    await bench.end(failsAs('transient', { retryAt: bench.now() + HOUR }));
    await bench.after(HOUR - 1);
    await bench.operator('issue_comment', { issue: 'work', message: 'Any news?' });
    expect(await bench.live()).toEqual([]);
    await bench.operator('wake', { agent: 'dev', issue: 'work' });
    expect(await bench.live()).toHaveLength(1);
  });

  it('is bounded, in one job, for a wake without an issue', async () => {
    const bench = await benchTop(reporter('dev') + fleet({ transientRetryDelaysSec: [1, 1] }));
    await bench.operator('wake', { agent: 'dev' });
    for (const _ of [1, 2, 3]) {
      await bench.end(failsAs('transient'));
      await bench.after(HOUR);
    }
    expect(await bench.reasons()).toEqual(['manual', 'transient_retry', 'transient_retry']);
    expect(new Set((await bench.runs()).map((run) => run.jobId)).size).toBe(1);
  });
});

describe('the continuation summary', () => {
  it('repeats a comment and a decision until a run that was given them succeeds', async () => {
    const bench = await benchTop(oneTask());
    const asking = await bench.run();
    const { id } = await asking.does('request_approval', { message: 'Deploy?' });
    await asking.ends();
    await bench.after(MINUTE);
    await bench.operator('issue_comment', { issue: 'work', message: 'Staging first' });
    await bench.operator('pause', { agent: 'dev' });
    await bench.operator('reject', { id, message: 'Not today' });
    await bench.after(MINUTE);
    await bench.operator('resume', { agent: 'dev' });
    await bench.end(FAILS);
    expect(await (await bench.run()).summary()).toMatch(
      /exit code 1.*rejected: Deploy\? \(Not today\).*Staging first/s,
    );
    await runDoes(bench, 'checkpoint', { state: 'x'.repeat(5000) });
    const summary = await (await bench.run()).summary();
    expect(summary).not.toMatch(/Deploy|Staging/);
    expect(summary).toContain('Read it with: reeve checkpoint');
  });
});
