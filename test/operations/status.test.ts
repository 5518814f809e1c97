import { describe, expect, it } from 'vitest';
import { issues } from '../../state/tables/issues.ts';
import { jobDeliveries } from '../../state/tables/job-deliveries.ts';
import { oneTask, reporter, task } from '../execution/specs.ts';
import { agent, issue, resource } from '../support/resources.ts';
import { bareOffice, said } from './bare-office.ts';

const runSpec = (name, spec) => resource('RunSpec', name, { objective: 'Do it', ...spec });
const WANTS_FILE = { artifacts: { expectedOutputs: ['out.txt'] } };
const MISSING = 'expected output out.txt is missing';

it('does not let a release lift a hold against a repeated effect, which any other move leaves in place', async () => {
  const bench = await bareOffice(issue('risky', { status: 'blocked' }));
  await bench.plant(issues, 'risky', { repeatRisk: 'restored' });
  const move = (verb) => said(bench.asPerson(`issue_${verb}`, { issue: 'risky' }));
  expect([await move('release'), await move('done'), await move('done'), await move('release')]).toEqual([
    expect.stringMatching(
      /^conflict: issue risky is held, .* Only this lifts that: reeve issue retry risky$/,
    ),
    'issue risky is done',
    'issue risky is done',
    'conflict: issue risky is done. A person can reopen it with: reeve issue retry risky',
  ]);
});

it('lets a run repeat its status, but not echo that of an issue which another run owns', async () => {
  const bench = await bareOffice(oneTask() + agent('other', 'true') + task('theirs', 'other'));
  const run = await bench.run('dev');
  for (const _ of [1, 2]) await run.does('issue_review');
  expect(await bench.logged('issue.status')).toEqual([
    'issue.status [dev work run] issue work is in_review: dev said so',
  ]);
  await bench.plant(issues, 'theirs', { status: 'todo' });
  expect(await said(run.does('issue_release', { issue: 'theirs' }))).toMatch(/^conflict: .* is owned by/);
});

it("makes a hold of a run's review when a person repeats it", async () => {
  const bench = await bareOffice(oneTask());
  await (await bench.run()).does('issue_review');
  expect((await bench.issue('work')).statusByRun).toBe(true);
  await bench.operator('issue_review', { issue: 'work' });
  expect(await bench.issue('work')).toMatchObject({ status: 'in_review', statusByRun: false });
});

it('records whom a blocked issue waits for, and takes each new wait in place of the last', async () => {
  const bench = await bareOffice(issue('it'));
  const waits = [];
  for (const input of [{}, { who: 'pat' }, { who: 'the bank', external: true }]) {
    await bench.asPerson('issue_block', { issue: 'it', message: 'A key', ...input });
    waits.push((await bench.issue('it')).wait);
  }
  expect(waits).toEqual([
    { on: 'person', who: null, what: 'A key' },
    { on: 'person', who: 'pat', what: 'A key' },
    { on: 'external', who: 'the bank', what: 'A key' },
  ]);
  expect((await bench.logged('issue.blocked')).slice(0, 2)).toEqual([
    'issue.blocked [it] issue it is blocked: waits for a person: A key',
    'issue.blocked [it] issue it is blocked: waits for pat: A key',
  ]);
});

describe('work on a project', () => {
  const SPECS = oneTask({ project: 'app' }) + resource('Project', 'app', { repo: '../app' });
  const requestOf = async (bench) => (await bench.rows(jobDeliveries))[0].request;

  it('is to be delivered on the word of its run, until the run takes that back', async () => {
    const bench = await bareOffice(SPECS);
    const run = await bench.run();
    const request = { runId: run.id, unmet: [], stage: { name: 'take' } };
    const answer = {
      message: 'Reeve will check and deliver the work on work when this run ends. End it now',
      issue: 'work',
      status: 'in_progress',
    };
    expect(await run.does('issue_review')).toEqual(answer);
    expect(await requestOf(bench)).toEqual({ ...request, status: 'in_review', answer: null });
    expect(await run.does('issue_done', { message: 'Mended' })).toEqual(answer);
    expect(await requestOf(bench)).toEqual({ ...request, status: 'done', answer: 'Mended' });
    expect(await said(run.does('issue_block', { message: 'A key' }))).toBe('issue work is blocked');
    expect(await requestOf(bench)).toBeNull();
  });

  it("keeps its delivery through a person's block, and is done at once on a person's word", async () => {
    const bench = await bareOffice(SPECS);
    await (await bench.run()).does('issue_done');
    await bench.operator('issue_block', { issue: 'work', message: 'Not today' });
    expect(await requestOf(bench)).toMatchObject({ status: 'done' });
    expect(await said(bench.operator('issue_done', { issue: 'work' }))).toBe('issue work is done');
    expect(await bench.status('work')).toBe('done');
  });
});

describe("an agent's word that an issue is done", () => {
  it("is refused with all that is missing, where a person's is not", async () => {
    const bench = await bareOffice(
      reporter('dev') + runSpec('plan', WANTS_FILE) + task('work', 'dev', { runSpec: 'plan' }),
    );
    const { does } = await bench.run();
    await does('step', { name: 'read', status: 'running' });
    expect(await said(does('issue_done'))).toBe(
      `refused: issue work is not done: step read was started, and never reported as done, failed or skipped; ${MISSING}.`,
    );
    await does('step', { name: 'read', status: 'skipped' });
    await does('issue_review');
    expect((await bench.issue('work')).unmet).toEqual([MISSING]);
    await bench.asPerson('issue_done', { issue: 'work' });
    expect(await said(does('issue_done'))).toBe('issue work is done');
  });

  it('counts for an issue with no job only if its RunSpec asks for nothing', async () => {
    const bench = await bareOffice(
      oneTask() +
        runSpec('lax', {}) +
        runSpec('strict', { ...WANTS_FILE, stopConditions: [{ name: 'sent' }] }) +
        issue('easy', { runSpec: 'lax' }) +
        issue('hard', { runSpec: 'strict' }),
    );
    const { does } = await bench.run();
    expect(await said(does('issue_done', { issue: 'hard' }))).toMatch(/^refused: .* not been checked out/);
    expect(await said(does('issue_done', { issue: 'easy' }))).toBe('issue easy is done');
  });

  it('is only a comment from a step, whose review still shows what is missing', async () => {
    const bench = await bareOffice(
      reporter('dev') +
        runSpec('plan', { ...WANTS_FILE, steps: [{ name: 'write', prompt: 'Write' }] }) +
        task('work', 'dev', { runSpec: 'plan' }) +
        issue('other'),
    );
    const { does } = await bench.run();
    await does('issue_done');
    expect(await does('issue_done', { message: 'Written' })).toEqual({
      message: 'this run is one step of the job: end it, and Reeve takes the next',
      issue: 'work',
      status: 'in_progress',
    });
    expect([await bench.status('work'), await bench.comments()]).toEqual(['in_progress', ['dev: Written']]);
    expect(await said(does('issue_done', { issue: 'other' }))).toMatch(/^conflict: .* holds issue work/);
    expect(await said(does('issue_review'))).toBe(`issue work is in_review; ${MISSING}`);
  });
});

describe('a blocker', () => {
  it("is added by a run to its own issue or to nobody's, and stops no run", async () => {
    const bench = await bareOffice(
      oneTask() +
        reporter('other', { paused: true }) +
        task('theirs', 'other') +
        issue('free') +
        issue('first'),
    );
    const run = await bench.run();
    const add = (issue) => said(run.does('issue_add_blocker', { issue, blocker: 'first' }));
    expect([await add('work'), await add('free'), await add('theirs')]).toEqual([
      'issue work waits for first',
      'issue free waits for first',
      'conflict: issue theirs is assigned to other, so another agent may not block it.',
    ]);
    expect((await bench.issue('work')).wait).toEqual({
      on: 'issue',
      who: null,
      what: 'its blockers to be done',
    });
    expect(await bench.logged('issue.checkout')).toHaveLength(1);
    expect([await bench.live(), await bench.comments()]).toMatchObject([[{ id: run.id }], []]);
  });

  it('closes no circle, and leaves a review in place, whose agent still hears when it is done', async () => {
    const bench = await bareOffice(
      reporter('dev') + task('work', 'dev', { status: 'in_review' }) + issue('first'),
    );
    const add = (issue, blocker) => said(bench.asPerson('issue_add_blocker', { issue, blocker }));
    await add('work', 'first');
    expect(await add('first', 'work')).toBe(
      'conflict: first cannot wait for work: they would wait for each other for ever.',
    );
    await bench.operator('issue_done', { issue: 'first' });
    expect(await bench.issue('work')).toMatchObject({
      status: 'in_review',
      news: { issue_blockers_resolved: 'its blockers are done' },
    });
  });
});
