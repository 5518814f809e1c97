import { describe, expect, it } from 'vitest';
import { noteProgress, recordArtifact } from '../../reconciler/apply/progress.ts';
import { addUsage, moveMeteredCost } from '../../reconciler/apply/usage.ts';
import { artifacts } from '../../state/tables/artifacts.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { runs } from '../../state/tables/runs.ts';
import { budgetNotices, spendByAgent } from '../../state/tables/spend.ts';
import { NOW, scene } from './scene.ts';

/** `run-1` is live. It `reports` usage itself, and its program's is `metered`. */
async function spending() {
  const world = await scene();
  const { tx } = world;
  await world.running();
  const run = () => runs.get(tx, 'run-1');
  return {
    ...world,
    run,
    reports: async (usage) => addUsage(tx, await run(), usage),
    metered: async (usage) => world.does('meter_run', { run: await run(), usage }),
    costs: async () => (await world.all(jobs)).map(({ costUsd }) => costUsd),
    spend: async (month = '2026-01') => Object.fromEntries(await spendByAgent(tx, month)),
  };
}

describe('usage', () => {
  it('that a run reports adds up, and is charged to its job and its month', async () => {
    const { reports, run, costs, spend } = await spending();
    await reports({ inputTokens: 1, cachedInputTokens: 2, outputTokens: 3, costUsd: 4 });
    await reports({ inputTokens: 10, costUsd: 1 });
    expect(await run()).toMatchObject({ inputTokens: 11, cachedInputTokens: 2, outputTokens: 3, costUsd: 5 });
    expect([await costs(), await spend()]).toEqual([[5], { dev: 5 }]);
  });

  it('that nobody reported stays unknown, and is not charged', async () => {
    const { reports, metered, run, spend } = await spending();
    await reports({ inputTokens: 1, outputTokens: null });
    await metered({ costUsd: null });
    expect(await run()).toMatchObject({ inputTokens: 1, outputTokens: null, costUsd: null, metered: null });
    expect(await spend()).toEqual({});
  });

  it('that a program counts takes the place of its last figure, beside what was reported', async () => {
    const { reports, metered, run, costs, spend } = await spending();
    await reports({ costUsd: 1 });
    await metered({ inputTokens: 10, costUsd: 2 });
    await metered({ inputTokens: null, costUsd: 5 });
    expect(await run()).toMatchObject({
      inputTokens: 10,
      costUsd: 6,
      metered: { inputTokens: 10, costUsd: 5 },
    });
    expect([await costs(), await spend()]).toEqual([[6], { dev: 6 }]);
  });

  it.each([
    [7, { dev: 5 }, { dev: 2 }],
    [3, { dev: 3 }, {}],
  ])('of $5 that is $%i in the next month leaves the months at %j and %j', async (costUsd, first, second) => {
    const { tx, metered, spend, costs } = await spending();
    await metered({ costUsd: 5 });
    tx.now = Date.parse('2026-02-01T00:00:00Z');
    await metered({ costUsd });
    expect([await spend(), await spend('2026-02'), await costs()]).toEqual([first, second, [costUsd]]);
  });

  it('that is corrected does not take a renewed budget below nothing', async () => {
    const { tx, metered, costs } = await spending();
    await metered({ costUsd: 5 });
    await jobs.update(tx, 'job-1', { costUsd: 0 });
    await metered({ costUsd: 3 });
    expect(await costs()).toEqual([0]);
  });

  it.each([
    [{ costUsd: 2 }, [1, 2]],
    [{}, [1, 0]],
  ])('of a program, %j, goes with its run to another job', async (usage, expected) => {
    const { tx, reports, metered, running, run, costs } = await spending();
    const other = await running({ issue: null });
    await reports({ costUsd: 1 });
    await metered(usage);
    await moveMeteredCost(tx, await run(), other.jobId);
    expect(await costs()).toEqual(expected);
  });
});

it.each([
  [null, 'warning', 'the budget of the fleet is over 80%: why', ''],
  [
    'dev',
    'exhausted',
    'the budget of agent dev is used up, so no new run starts: why',
    ' -> raise budget.monthlyUsd, or wait for next month',
  ],
  ['dev', 'ok', 'the budget of agent dev has room again: why', null],
])('notes the budget of %s as %s, and tells people of trouble', async (agent, level, message, remedy) => {
  const { tx, does, notices } = await scene();
  const event = `budget.${level} [${agent ?? ''}] ${message}`;
  expect(await does('announce_budget', { agent, level })).toEqual([event]);
  expect(await notices()).toEqual(remedy === null ? [] : [event + remedy]);
  expect([...(await budgetNotices(tx, '2026-01'))]).toEqual([[agent ?? '*', level]]);
});

it.each([
  { transientRetries: 1, holdsCaused: 0 },
  { transientRetries: 0, holdsCaused: 1 },
  { transientRetries: 1, holdsCaused: 1 },
])('earns a job with %j a new recovery and new retries by progress', async (counts) => {
  const { tx, running, all, issue } = await scene();
  await running({ reason: 'continuation' });
  await jobs.update(tx, 'job-1', counts);
  await noteProgress(tx, await jobs.get(tx, 'job-1'), 'run-1');
  expect(await all(runs)).toMatchObject([{ evidence: 'progress' }]);
  expect(await all(jobs)).toMatchObject([{ transientRetries: 0, holdsCaused: 0, runsUsed: 1 }]);
  expect(await issue()).toMatchObject({ recoveries: 0 });
});

describe('an artifact', () => {
  const REPORT = { jobId: 'job-1', runId: 'run-1', path: 'report.md', size: 5, sha256: 'aa' };

  it.each([
    [{}, false],
    [{ sha256: 'bb' }, true],
    [{ size: 6 }, true],
    [{ description: 'The report' }, true],
  ])('that is written again with %j stays one, and is news: %s', async (change, isNews) => {
    const { tx, eventsOf, all } = await scene();
    await recordArtifact(tx, REPORT);
    expect(await eventsOf(() => recordArtifact(tx, { ...REPORT, ...change, runId: 'run-2' }))).toEqual(
      isNews ? ['job.artifact [run-2 job-1] artifact report.md recorded'] : [],
    );
    expect(await all(artifacts)).toMatchObject([
      { ...REPORT, ...change, id: 'artifact-1', runId: isNews ? 'run-2' : 'run-1', createdAt: NOW },
    ]);
  });
});
