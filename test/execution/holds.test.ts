import { describe, expect, it } from 'vitest';
import { holdWork } from '../../src/service/upkeep/after-restore.ts';
import { benchTop, FAILS } from '../support/bench-top.ts';
import { resource } from '../support/resources.ts';
import { oneTask, reporter, task } from './specs.ts';

const on =
  (operation, input = {}) =>
  (bench) =>
    bench.operator(operation, { issue: 'work', ...input });
const comment = on('issue_comment', { message: 'Leave this alone' });
const retry = on('issue_retry');
const runsOfWork = async (bench) => (await bench.runs()).filter(({ issue }) => issue === 'work');

/** `work` is queued behind `part`, which is its child. */
const family = (spec = {}) =>
  reporter('dev') + task('part', 'dev', { parent: 'work', priority: 'high' }) + task('work', 'dev', spec);

async function finish(bench, name) {
  const run = await bench.run(name);
  await run.does('issue_done');
  await run.ends();
}

describe.each([
  [
    'git has blocked',
    (bench) => bench.commit(family({ status: 'blocked' })),
    (bench) => bench.commit(family()),
  ],
  ['git has put in review', (bench) => bench.commit(family({ status: 'in_review' })), comment],
  ['a person has blocked', on('issue_block', { message: 'Not yet' }), comment],
  ['a person has blocked on a system', on('issue_block', { message: 'Not yet', external: true }), retry],
  ['a person has put in review', on('issue_review'), on('issue_release')],
])('an issue that %s', (_, hold, lift) => {
  it('is started by no queued wake, agent or finished child, and hears of them when that ends', async () => {
    const bench = await benchTop(family());
    await hold(bench);
    await finish(bench, 'part');
    await bench.operator('wake', { agent: 'dev' });
    const errand = await bench.run();
    await errand.does('issue_comment', { issue: 'work', message: 'Ready' });
    await expect(errand.does('issue_checkout', { issue: 'work' })).rejects.toThrow('by a person or git');
    await errand.ends();
    await on('issue_comment', { message: 'A remark', wake: false })(bench);
    expect(await runsOfWork(bench)).toEqual([]);

    await lift(bench);
    expect(await (await bench.run()).summary()).toContain('A remark');
    await bench.end();
    expect(await runsOfWork(bench)).toMatchObject([{ reason: 'issue_children_completed' }]);
  });
});

it('keeps an issue that git blocks past the end of a blocker that it already had', async () => {
  const specs = (spec = {}) =>
    reporter('dev') + task('first') + task('work', 'dev', { blockedBy: ['first'], ...spec });
  const bench = await benchTop(specs());
  await bench.commit(specs({ status: 'blocked' }));
  await finish(bench, 'first');
  expect(await bench.live()).toEqual([]);
  await on('wake', { agent: 'dev' })(bench);
  expect(await bench.live()).toMatchObject([
    { issue: 'work', detail: expect.stringContaining('blockers are done') },
  ]);
});

it('wakes an agent for news of an issue that it put in review itself, until a person does so too', async () => {
  const bench = await benchTop(oneTask());
  const first = await bench.run();
  await comment(bench);
  await first.does('issue_review');
  await first.ends();
  expect(await bench.live()).toHaveLength(1);
  await comment(bench);
  await (await bench.run()).does('issue_review');
  await on('issue_review')(bench);
  await bench.end();
  expect(await bench.live()).toEqual([]);
});

const unsafe = (spec = {}, agent = 'dev') =>
  reporter('dev', { autoRecover: false }) + reporter('other') + task('work', agent, spec);

describe.each([
  ['no_recovery', (bench) => bench.end(FAILS)],
  ['no_recovery', on('issue_block', { message: 'Stop' })],
  [
    'restored',
    async (bench) => {
      await bench.store.write((tx) => holdWork(tx, 'it was restored'));
      await bench.operator('resume', { all: true });
    },
  ],
])('a hold against a repeated effect (%s)', (repeatRisk, hold) => {
  it('is lifted by a retry, and by nothing else', async () => {
    const bench = await benchTop(unsafe());
    await on('wake', { agent: 'dev' })(bench);
    await hold(bench);
    expect((await comment(bench)).message).toContain('wakes nobody');
    await expect(on('wake', { agent: 'dev' })(bench)).rejects.toThrow('reeve issue retry work');
    await expect(on('issue_release')(bench)).rejects.toThrow('reeve issue retry work');
    for (const move of [on('issue_block', { message: 'Wait' }), comment, on('issue_review'), comment])
      await move(bench);
    for (const specs of [unsafe({ status: 'backlog' }), unsafe(), reporter('dev'), unsafe({}, 'other')])
      await bench.commit(specs);
    expect(await bench.runs()).toHaveLength(1);
    expect(await bench.issue('work')).toMatchObject({ status: 'blocked', repeatRisk });
    expect(await bench.outlook('work')).toMatchObject({
      needsPerson: true,
      next: expect.stringContaining('retry work'),
    });

    await retry(bench);
    expect(await bench.live()).toMatchObject([{ agent: 'other' }]);
    expect(await bench.issue('work')).toMatchObject({ repeatRisk: null, news: null });
  });
});

it('refuses the checkout of an issue whose job has used its runs', async () => {
  const once = resource('RunSpec', 'once', { objective: 'Go', budgets: { maxRuns: 1 } });
  const bench = await benchTop(reporter('dev') + task('work', 'dev', { runSpec: 'once' }) + once);
  await (await bench.run()).does('issue_block', { message: 'for the bank', external: true });
  await bench.end();
  await bench.operator('wake', { agent: 'dev' });
  await expect((await bench.run()).does('issue_checkout', { issue: 'work' })).rejects.toThrow('(maxRuns)');
});
