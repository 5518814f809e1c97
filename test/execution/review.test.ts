import { describe, expect, it } from 'vitest';
import { brief } from '../../src/runner/briefing.ts';
import { composePrompt, templateValues } from '../../src/runner/prompt.ts';
import { notifications } from '../../state/tables/notifications.ts';
import { jobBench } from '../jobs/job-bench.ts';
import { benchTop, FAILS, failsAs, HOUR } from '../support/bench-top.ts';
import { agent, resource } from '../support/resources.ts';
import { fleet, oneTask, reporter, task } from './specs.ts';

const TOLD = fleet({ notifications: { team: { url: 'http://127.0.0.1/' } } });
const news = async (bench) =>
  (await bench.store.read((db) => notifications.select(db, 'ORDER BY seq'))).map(
    ({ event, message }) => `${event}: ${message}`,
  );
const comment = (bench, more = {}) =>
  bench.operator('issue_comment', { issue: 'work', message: 'Rename it', ...more });
const summary = async (bench) => (await bench.run()).summary();

async function askForReview(bench) {
  await (await bench.run()).does('issue_review');
  await bench.end();
}

describe.each([
  ['a comment', (bench) => askForReview(bench).then(() => comment(bench))],
  ['a comment that came during the run', (bench) => comment(bench).then(() => askForReview(bench))],
  [
    'a comment that came as the run wound down',
    async (bench) => {
      await (await bench.run()).does('issue_review');
      await comment(bench);
      await bench.end();
    },
  ],
])('work that is sent back by %s', (_, sendBack) => {
  it('is recovered like any other, and keeps its feedback', async () => {
    const bench = await benchTop(oneTask());
    await sendBack(bench);
    expect(await summary(bench)).toMatch(/its work went to review.*sent back by.*operator: Rename it/s);
    await bench.end(failsAs('transient'));
    await bench.after(HOUR);
    await (await bench.run()).does('checkpoint', { state: { renamed: 1 } });
    await bench.after(1);
    await bench.end();
    expect(await summary(bench)).toContain('operator: Rename it');
    await bench.end(FAILS);
    expect((await bench.reasons()).slice(1)).toEqual(['issue_commented', 'transient_retry', 'continuation']);
    expect(await bench.status('work')).toBe('blocked');
  });
});

it.each([
  ['issue_retry', {}],
  ['wake', { agent: 'dev' }],
])('takes the message of %s as feedback on a review', async (operation, input) => {
  const bench = await benchTop(oneTask());
  await askForReview(bench);
  await bench.operator(operation, { issue: 'work', message: 'Rename it', ...input });
  await bench.end(FAILS);
  expect(await summary(bench)).toMatch(/sent back by operator.*operator: Rename it/s);
});

it('notifies of a review, of its return, and of rework that ends the issue', async () => {
  const bench = await benchTop(agent('dev', 'true') + task('work') + TOLD);
  for (const _ of [1, 2]) {
    await askForReview(bench);
    await comment(bench);
  }
  await bench.end();
  expect(await news(bench)).toEqual([
    'issue.review: issue work is in review: dev said so',
    'issue.review: issue work is reworked, and in review again: dev said so',
    'issue.reworked: issue work, which operator sent back, is reworked and done',
  ]);
});

it('shows the reviewer a stop condition that is not met', async () => {
  const job = resource('RunSpec', 'job', {
    objective: 'Do it',
    stopConditions: [{ name: 'pdf', file: 'a.pdf' }],
  });
  const bench = await benchTop(reporter('dev') + task('work', 'dev', { runSpec: 'job' }) + job + TOLD);
  await askForReview(bench);
  const said = [(await news(bench))[0], (await bench.comments())[0], (await bench.outlook('work')).why];
  for (const text of said) expect(text).toContain('stop condition pdf is not met');
});

it.each([
  [true, ['write', 'send', 'ship']],
  [false, ['write', 'ship']],
])('takes feedback to the prompt step, and sends nothing twice (replays: %s)', async (replays, again) => {
  const steps = [
    { name: 'crawl', run: ['true'] },
    { name: 'write', prompt: 'Write' },
    { name: 'send', tool: 'send' },
    { name: 'ship', run: ['true'] },
  ];
  const constraints = { noDuplicateExternalActions: replays };
  const bench = await jobBench({ steps, constraints, budgets: { maxSteps: 4 } });
  async function play() {
    const played = [];
    while ((await bench.live()).length > 0) {
      const { stepId } = await bench.run();
      const { name } = (await bench.list('steps')).find(({ id }) => id === stepId);
      played.push(name);
      if (name === 'send') await bench.call();
      await (name === 'ship' ? askForReview(bench) : bench.end());
    }
    return played;
  }
  await play();
  await comment(bench);
  expect(await summary(bench)).toContain('operator: Rename it');
  expect(await play()).toEqual(again);
  expect([await bench.status('work'), bench.sent()]).toEqual(['in_review', [{}]]);
});

describe('a comment that comes during a run', () => {
  it('is said to be unseen if that run finishes the issue, and a retry is shown it', async () => {
    const bench = await benchTop(agent('dev', 'true') + task('work') + TOLD);
    expect((await comment(bench)).message).toContain('is not shown it');
    await bench.end();
    expect((await bench.comments()).at(-1)).toMatch(/^reeve: No run saw the last comment of operator/);
    expect(await news(bench)).toEqual([expect.stringMatching(/^comment.unseen/)]);
    await bench.operator('issue_retry', { issue: 'work' });
    expect(await summary(bench)).toMatch(/completed its work.*operator: Rename it/s);
    await bench.end();
    expect(await bench.comments()).toHaveLength(2);
  });

  it('is not, if it is only a remark', async () => {
    const bench = await benchTop(agent('dev', 'true') + task('work'));
    await comment(bench, { wake: false });
    await bench.end();
    expect(await bench.comments()).toEqual(['operator: Rename it']);
  });

  it('is kept for the agent past a command step, and is unseen if only commands follow', async () => {
    const steps = ['a', 'b', 'c', 'd'].map((name) => ({
      name,
      ...(name === 'c' ? { prompt: 'Write' } : { run: ['true'] }),
    }));
    const bench = await jobBench({ steps });
    await comment(bench);
    await bench.after(1);
    for (const _ of ['a', 'b']) await bench.end();
    expect(await summary(bench)).toContain('operator: Rename it');
    await comment(bench);
    await bench.end();
    await askForReview(bench);
    expect((await bench.comments()).at(-1)).toContain('No run saw the last comment of');
  });
});

it('names the workspace to a model whose job has no RunSpec', async () => {
  const bench = await benchTop(
    resource('Agent', 'dev', { adapter: { type: 'claude_local' } }) + task('work'),
  );
  const [run, { places }] = [await bench.run(), bench.backend];
  const briefing = await bench.store.read((db) => brief(db, run));
  const prompt = composePrompt(briefing, templateValues(briefing, places), places, {
    reach: 'mcp',
    isResumed: false,
  });
  expect(/Workspace: (.+)$/m.exec(prompt)?.[1]).toBe(`${places.stateDir}/jobs/${run.jobId}`);
});
