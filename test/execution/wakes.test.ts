import { describe, expect, it } from 'vitest';
import { benchTop, FAILS, HOUR, MINUTE } from '../support/bench-top.ts';
import { agent } from '../support/resources.ts';
import { fleet, oneTask, reporter, task } from './specs.ts';

const script = (name, spec = {}) => agent(name, 'true', spec);
const liveIssues = async (bench) => (await bench.live()).map((run) => run.issue);

describe('wake sources', () => {
  const SWITCHES = {
    timer: 'enabled',
    assignment: 'wakeOnAssignment',
    on_demand: 'wakeOnOnDemand',
    automation: 'wakeOnAutomation',
  };

  it.each(Object.entries(SWITCHES))(
    '%s is turned off by %s, and no other source is',
    async (source, field) => {
      const dev = reporter('dev', { maxConcurrentRuns: 9, heartbeat: { intervalSec: 60, [field]: false } });
      const bench = await benchTop(dev + task('work') + task('reviewed', 'dev', { status: 'in_review' }));
      await bench.after(MINUTE);
      await bench.operator('issue_comment', { issue: 'reviewed', message: 'Again' });
      const waking = bench.operator('wake', { agent: 'dev', taskKey: 'chore' });
      await (source === 'on_demand' ? expect(waking).rejects.toThrow('does not accept on_demand') : waking);
      const others = Object.keys(SWITCHES).filter((each) => each !== source);
      expect((await bench.runs()).map((run) => run.source).sort()).toEqual(others.sort());
    },
  );

  it('checks a waiting wake again before it starts, and records why it is skipped', async () => {
    const bench = await benchTop(oneTask());
    await bench.operator('wake', { agent: 'dev' });
    await bench.commit(oneTask({ heartbeat: { wakeOnOnDemand: false } }));
    await bench.end();
    expect((await bench.wakes())[1]).toMatchObject({
      status: 'skipped',
      skipReason: expect.stringContaining('on_demand'),
    });
  });

  it('keeps a deferred wake for as long as the agent is paused, by git or at run time', async () => {
    const bench = await benchTop(reporter('dev', { paused: true }));
    await bench.operator('pause', { agent: 'dev' });
    expect((await bench.operator('wake', { agent: 'dev' })).message).toContain('It waits');
    await bench.commit(reporter('dev'));
    await bench.after(1000 * HOUR);
    expect(await bench.runs()).toEqual([]);
    await bench.operator('resume', { agent: 'dev' });
    expect(await bench.reasons()).toEqual(['manual']);
  });

  it('merges wakes by task key, but never those of two issues', async () => {
    const bench = await benchTop(reporter('dev', { paused: true }) + task('a') + task('b'));
    const wake = (taskKey, issue) => bench.operator('wake', { agent: 'dev', taskKey, issue });
    expect([await wake('k', 'a'), await wake('k', 'a'), await wake('j', 'b')]).toMatchObject([
      { status: 'queued' },
      { status: 'merged' },
      { status: 'queued' },
    ]);
    await expect(wake('k', 'b')).rejects.toThrow('for issue a');
  });

  it('reaps a dead run while wakes keep arriving, and merges them into one run', async () => {
    const bench = await benchTop(oneTask());
    for (let n = 0; n < 10; n++) {
      await bench.operator('wake', { agent: 'dev', issue: 'work' });
      await bench.operator('issue_comment', { issue: 'work', message: `Note ${n}` });
    }
    await bench.end(FAILS);
    expect((await (await bench.run()).summary()).match(/Note \d/g)).toHaveLength(10);
    await bench.end();
    expect(await bench.runs()).toMatchObject([{ status: 'failed' }, { status: 'succeeded' }]);
  });
});

describe('slots', () => {
  it('go by priority and then age', async () => {
    const priorities = { a: 'low', b: 'medium', c: 'critical', d: 'medium', e: 'high' };
    const issues = Object.entries(priorities).map(([name, priority]) => task(name, 'dev', { priority }));
    const bench = await benchTop(script('dev') + issues.join(''));
    for (const _ of issues) await bench.end();
    expect((await bench.runs()).map((run) => run.issue).join('')).toBe('cebda');
  });

  it('are limited for each agent and for the fleet', async () => {
    const agents = script('a', { maxConcurrentRuns: 2 }) + script('b', { maxConcurrentRuns: 2 });
    const issues = ['a1', 'a2', 'a3', 'b1', 'b2'].map((name) => task(name, name[0]));
    const bench = await benchTop(fleet({ maxConcurrentRuns: 3 }) + agents + issues.join(''));
    expect(await liveIssues(bench)).toEqual(['a1', 'a2', 'b1']);
    await (await bench.run('b1')).ends();
    expect(await liveIssues(bench)).toEqual(['a1', 'a2', 'b2']);
  });
});

describe('blockers and children', () => {
  const blocked = script('dev') + task('a') + task('b') + task('last', 'dev', { blockedBy: ['a', 'b'] });

  it('give an issue no run until its last blocker is done, and then one', async () => {
    const bench = await benchTop(blocked);
    await bench.operator('issue_comment', { issue: 'last', message: 'Hurry' });
    await expect(bench.operator('wake', { agent: 'dev', issue: 'last' })).rejects.toThrow('waits for a, b');
    for (const _ of [1, 2, 3]) await bench.end();
    expect(await bench.reasons()).toEqual(['issue_assigned', 'issue_assigned', 'issue_blockers_resolved']);
  });

  it('show a cancelled blocker as needing a person', async () => {
    const bench = await benchTop(blocked);
    await bench.operator('issue_cancel', { issue: 'a' });
    await bench.end();
    expect(await bench.live()).toEqual([]);
    expect(await bench.outlook('last')).toMatchObject({ situation: 'awaiting_blockers', needsPerson: true });
  });

  it('run a parent beside its children, and wake it once when all are over', async () => {
    const children = task('a', 'hand', { parent: 'work' }) + task('b', 'hand', { parent: 'work' });
    const bench = await benchTop(oneTask() + script('hand') + children);
    await (await bench.run('work')).ends();
    await bench.end();
    expect(await liveIssues(bench)).toEqual(['b']);
    await bench.operator('issue_cancel', { issue: 'b' });
    expect(await bench.run()).toMatchObject({ issue: 'work', reason: 'issue_children_completed' });
    await bench.end();
    expect(await bench.live()).toEqual([]);
  });

  it('refuse a blocker that would close a cycle', async () => {
    const bench = await benchTop(blocked);
    await expect(bench.operator('issue_add_blocker', { issue: 'a', blocker: 'last' })).rejects.toThrow(
      'for ever',
    );
  });
});

describe('comments and approvals', () => {
  it('do not wake an agent for its own comment', async () => {
    const bench = await benchTop(oneTask());
    await (await bench.run()).does('issue_comment', { message: 'Thinking' });
    expect(await bench.wakes()).toHaveLength(1);
  });

  it("end a wait for a person with that person's comment", async () => {
    const bench = await benchTop(oneTask());
    await (await bench.run()).does('issue_block', { message: 'Send the key', who: 'security' });
    await bench.end();
    expect(await bench.outlook('work')).toMatchObject({
      why: 'it waits for security: Send the key',
      needsPerson: true,
    });
    await bench.operator('issue_comment', { issue: 'work', message: 'Sent' });
    expect(await bench.status('work')).toBe('todo');
    expect(await bench.reasons()).toEqual(['issue_assigned', 'issue_commented']);
  });

  it.each([
    ['approve', 'reject'],
    ['reject', 'approve'],
  ])('wake the agent once on %s, which is final', async (decision, opposite) => {
    const bench = await benchTop(oneTask());
    const { id } = await (await bench.run()).does('request_approval', { message: 'Deploy?' });
    await bench.end();
    expect(await bench.outlook('work')).toMatchObject({ situation: 'awaiting_approval', needsPerson: true });
    await bench.operator(decision, { id });
    await bench.operator(decision, { id });
    await expect(bench.operator(opposite, { id })).rejects.toThrow('already');
    await bench.end();
    expect(await bench.reasons()).toEqual(['issue_assigned', 'approval_decided']);
  });
});

describe('runaways', () => {
  it('stop two agents that answer each other', async () => {
    const bench = await benchTop(
      fleet({ maxConcurrentRuns: 1 }) + reporter('a') + reporter('b') + task('ping', 'a') + task('pong', 'b'),
    );
    for (let n = 0; n < 40; n++) {
      const run = await bench.run();
      await run.does('issue_comment', { issue: run.issue === 'ping' ? 'pong' : 'ping', message: 'You' });
      await run.ends();
    }
    expect(await bench.live()).toEqual([]);
    expect(await bench.outlook('ping')).toMatchObject({
      why: expect.stringContaining('maxRuns'),
      needsPerson: true,
    });
  });

  it.each(['maxIssueDepth', 'maxCreatedIssues'])('stop issues that create issues at %s', async (bound) => {
    const bench = await benchTop(fleet({ [bound]: 2 }) + script('dev') + task('n0'));
    const begets = async (n) =>
      (await bench.run()).does('issue_create', { name: `n${n}`, title: 'More', agent: 'dev' });
    for (const n of [1, 2]) {
      await begets(n);
      await bench.end();
    }
    await expect(begets(3)).rejects.toThrow(bound);
    await bench.end();
    expect((await bench.issues()).map((issue) => issue.status)).toEqual(['done', 'done', 'blocked']);
  });
});
