import { describe, expect, it } from 'vitest';
import { fleet, oneTask, reporter } from '../execution/specs.ts';
import { FAILS } from '../support/bench-top.ts';
import { issue, resource } from '../support/resources.ts';
import { bareOffice, said } from './bare-office.ts';

const HAND = reporter('hand', { paused: true });
const create = (bench, run, input) => said(bench.asRun(run, 'issue_create', { title: 'T', ...input }));

describe('an issue that is asked for again', () => {
  it('is found by its name under the same parent, unless git declares it', async () => {
    const bench = await bareOffice(issue('a') + issue('b') + issue('declared', { parent: 'a' }));
    const ask = (name, parent) => said(bench.asPerson('issue_create', { title: 'T', name, parent }));
    const taken = (name) => `conflict: there is already an issue ${name}. Choose another name.`;
    expect([await ask('part', 'a'), await ask('part', 'a'), await ask('part', 'b')]).toEqual([
      'issue part created',
      'issue part already exists',
      taken('part'),
    ]);
    expect(await ask('declared', 'a')).toBe(taken('declared'));
    expect([await ask('top'), await ask('top')]).toEqual(['issue top created', taken('top')]);
    expect(await bench.issue('part')).toMatchObject({ status: 'todo', priority: 'medium', parent: 'a' });
  });

  it("is a job's own if it was made before the checkout, and no other job's", async () => {
    const bench = await bareOffice(reporter('dev') + issue('free'));
    await bench.operator('issue_create', { title: 'T', name: 'pats' });
    const run = await bench.looseRun();
    await create(bench, run, { name: 'early' });
    await bench.asRun(run, 'issue_checkout', { issue: 'free' });
    expect(await create(bench, run, { name: 'early' })).toBe('issue early already exists');
    for (const other of [{ name: 'early', parent: 'free' }, { name: 'pats' }])
      expect(await create(bench, run, other)).toMatch(/^conflict: there is already an issue/);
  });

  it('does not become the work of a run that only asks for its name', async () => {
    const bench = await bareOffice(oneTask());
    await bench.operator('issue_create', { title: 'T', name: 'part', parent: 'work' });
    expect(await create(bench, await bench.run(), { name: 'part' })).toBe('issue part already exists');
    expect(await bench.issue('part')).toMatchObject({ origin: 'person', creatorRunId: null });
  });

  it('is given to a later run once for each time that it was made, whoever has it by now', async () => {
    const bench = await bareOffice(oneTask() + HAND + resource('Project', 'app', { repo: '../app' }));
    const ask = async (input) => (await bench.run()).does('issue_create', { title: 'Mail', ...input });
    const names = async (...inputs) => {
      const made = [];
      for (const input of inputs) made.push((await ask(input)).issue);
      return made;
    };
    const [toHand, toKim] = [{ agent: 'hand' }, { user: 'kim' }];
    const first = await names(toHand, toHand, toKim, {}, { project: 'app' });
    expect(new Set(first).size).toBe(5);
    for (const issue of first.slice(0, 3)) await bench.operator('issue_assign', { issue, user: 'pat' });
    await bench.end(FAILS);
    expect(await names({ project: 'app' }, {}, toKim, toHand, { user: 'pat' })).toEqual(
      [4, 3, 2, 0, 1].map((at) => first[at]),
    );
    expect((await ask(toHand)).message).toMatch(/ created$/);
  });
});

it('lets a run use a RunSpec whose Tools the assignee lists, and checks its own issue out as it does', async () => {
  const steps = [
    { name: 'write', prompt: 'Write' },
    { name: 'mail', tool: 'send' },
  ];
  const bench = await bareOffice(
    oneTask() +
      reporter('mailer', { paused: true, tools: ['send'] }) +
      resource('Tool', 'send', { command: ['true'] }) +
      resource('RunSpec', 'mailing', { objective: 'Mail it', steps }),
  );
  const run = await bench.run();
  const wanted = { name: 'mail', runSpec: 'mailing' };
  expect(await create(bench, run, wanted)).toMatch(/^refused: RunSpec mailing calls send/);
  expect(await create(bench, run, { ...wanted, agent: 'mailer' })).toBe('issue mail created');
  expect(await bench.status('work')).toBe('in_progress');
});

describe('issues that beget issues', () => {
  const refused = (why) => `refused: no more issues may be created: ${why}.`;

  it('stop at maxIssueDepth, and the issue in hand goes to a person while its run winds down', async () => {
    const bench = await bareOffice(oneTask() + reporter('hand') + fleet({ maxIssueDepth: 1 }));
    const root = await bench.run();
    await root.does('issue_create', { title: 'T', name: 'child', agent: 'hand' });
    expect(await bench.issue('child')).toMatchObject({ depth: 1, rootJobId: root.jobId });
    const run = await bench.run('child');
    const why = 'its chain of created issues is 1 deep (maxIssueDepth in the Fleet)';
    expect(await create(bench, run, {})).toBe(refused(why));
    expect(await bench.issue('child')).toMatchObject({ status: 'blocked', wait: { on: 'halt', what: why } });
    expect(await create(bench, run, {})).toBe(refused(why));
    expect(await bench.comments()).toEqual([
      `reeve: Blocked because it may create no more issues: ${why}.\nResume it with: reeve issue retry child`,
    ]);
    expect([(await bench.issues()).length, await bench.logged('run.stopping')]).toEqual([2, []]);
  });

  it('are counted from the job that began the chain, and a finished issue stays finished', async () => {
    const bench = await bareOffice(
      oneTask() + reporter('hand') + fleet({ maxCreatedIssues: 1, maxIssueDepth: 2 }),
    );
    await (await bench.run()).does('issue_create', { title: 'T', name: 'child', agent: 'hand' });
    const run = await bench.run('child');
    await run.does('issue_done');
    expect(await create(bench, run, {})).toBe(
      refused('agents have created 1 issues from job-ID (maxCreatedIssues in the Fleet)'),
    );
    expect(await bench.status('child')).toBe('done');
  });

  it('are bounded for a run with no issue too', async () => {
    const bench = await bareOffice(reporter('dev') + fleet({ maxCreatedIssues: 1 }));
    const run = await bench.looseRun();
    expect(await create(bench, run, { name: 'one' })).toBe('issue one created');
    expect(await create(bench, run, { name: 'two' })).toMatch(/^refused: no more issues may be created/);
  });
});
