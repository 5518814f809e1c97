import { describe, expect, it } from 'vitest';
import { queueWake } from '../../reconciler/apply/wakes.ts';
import { wakes } from '../../state/tables/wakes.ts';
import { NOW, scene } from './scene.ts';

const COMMENT = { agent: 'dev', issue: 'work', source: 'automation', reason: 'issue_commented' };
const TIMER = { source: 'timer', reason: 'timer' };
const MANUAL = { source: 'on_demand', reason: 'manual' };
const NEXT_STEP = { source: 'automation', reason: 'next_step' };
const ASSIGNED = { source: 'assignment', reason: 'issue_assigned' };
const HELD = { status: 'in_review' };

describe('a wake', () => {
  it("takes its place in line by its issue's priority", async () => {
    const { does, all } = await scene({ priority: 'high' });
    expect(await does('wake_agent', { wake: COMMENT })).toEqual([
      'wake.queued [dev work] wake of dev for work (issue_commented) queued: why',
    ]);
    expect(await all(wakes)).toMatchObject([
      { ...COMMENT, status: 'queued', taskKey: 'issue:work', rank: 1, detail: 'why', skipReason: null },
    ]);
  });

  it("is for the agent's general task, at medium priority, if it has no issue", async () => {
    const { does, all } = await scene();
    expect(await does('wake_agent', { wake: { agent: 'dev', ...TIMER } })).toEqual([
      'wake.queued [dev] wake of dev (timer) queued: why',
    ]);
    expect(await all(wakes)).toMatchObject([{ issue: null, taskKey: 'agent', rank: 2 }]);
  });

  it('that is refused is recorded with the reason, and adds nothing to one that is queued', async () => {
    const { does, all, wake } = await scene();
    await wake();
    expect(await does('wake_agent', { wake: COMMENT, skip: 'dev is paused' })).toEqual([
      'wake.skipped [dev work] wake of dev for work (issue_commented) skipped: dev is paused',
    ]);
    expect(await all(wakes)).toMatchObject([
      { status: 'queued', merged: 0 },
      { status: 'skipped', skipReason: 'dev is paused' },
    ]);
  });

  it('that is dropped from the line records why', async () => {
    const { does, all, wake } = await scene();
    expect(await does('skip_wake', { wake: await wake(), reason: 'too late' })).toEqual([
      'wake.skipped [dev work] wake of dev (issue_assigned) skipped: too late',
    ]);
    expect(await all(wakes)).toMatchObject([{ status: 'skipped', skipReason: 'too late' }]);
  });
});

describe('two wakes for one task', () => {
  it('become one, which tells of both', async () => {
    const { tx, eventsOf, all, wake } = await scene();
    await wake({}, 'assigned');
    const second = async () =>
      expect(await queueWake(tx, { wake: COMMENT, reason: 'pat wrote' })).toEqual({
        id: 'wake-1',
        status: 'merged',
        skipReason: null,
      });
    expect(await eventsOf(second)).toEqual([
      'wake.merged [dev work] wake of dev for work (issue_commented) merged into wake-1',
    ]);
    expect(await all(wakes)).toMatchObject([{ ...ASSIGNED, merged: 1, detail: 'assigned; pat wrote' }]);
  });

  it('say nothing twice, and keep the newest 4000 characters', async () => {
    const { wake } = await scene();
    await wake({}, 'one; two');
    expect((await wake({}, 'two')).detail).toBe('one; two');
    expect((await wake({}, 'x'.repeat(3995))).detail).toBe(`two; ${'x'.repeat(3995)}`);
  });

  it.each([
    [ASSIGNED, TIMER, ASSIGNED],
    [TIMER, ASSIGNED, ASSIGNED],
    [ASSIGNED, MANUAL, MANUAL],
    [ASSIGNED, NEXT_STEP, NEXT_STEP],
  ])('%j and then %j count as %j', async (earlier, later, expected) => {
    const { wake } = await scene();
    await wake(earlier);
    expect(await wake(later)).toMatchObject(expected);
  });

  it.each([
    ['news does not cut a back-off short', ASSIGNED, { notBefore: NOW + 500, createdAt: NOW }],
    ['a person does', MANUAL, { notBefore: null, createdAt: NOW }],
    ['a new back-off is dated anew', { notBefore: NOW + 900 }, { notBefore: NOW + 900, createdAt: NOW + 1 }],
  ])('%s', async (_, later, expected) => {
    const { tx, wake } = await scene();
    await wake({ notBefore: NOW + 500 });
    tx.now++;
    expect(await wake(later)).toMatchObject(expected);
  });

  const [loose, forWork] = [{ issue: null }, { issue: 'work' }];
  const forJob = (jobId) => ({ issue: null, jobId });

  it.each([
    [[loose], forWork, { id: 'wake-1', issue: 'work', rank: 0 }],
    [[forWork], loose, { id: 'wake-1', issue: 'work', rank: 0 }],
    [[{ ...forWork, jobId: 'a' }], forWork, { id: 'wake-1', jobId: 'a' }],
    [[forJob('a')], loose, { id: 'wake-1', jobId: 'a' }],
    [[loose], forJob('a'), { id: 'wake-1', jobId: 'a' }],
    [[forJob('a'), forJob('b')], forJob('b'), { id: 'wake-2', jobId: 'b', merged: 1 }],
    [[forJob('a')], forJob('b'), { id: 'wake-2', merged: 0 }],
    [[forJob('a')], forWork, { id: 'wake-2', merged: 0 }],
    [[forWork], forJob('a'), { id: 'wake-2', merged: 0 }],
  ])('merge unless they carry on different jobs: after %j, %j is %j', async (earlier, later, expected) => {
    const { wake } = await scene({ priority: 'critical' });
    for (const each of earlier) await wake({ taskKey: 'task', ...each });
    expect(await wake({ taskKey: 'task', ...later })).toMatchObject({ taskKey: 'task', ...expected });
  });
});

describe('a held issue', () => {
  it('keeps the news of the wakes that would not come again by themselves', async () => {
    const { does, wake, issue } = await scene(HELD);
    const news = {
      manual: 'pat asked',
      issue_commented: 'pat wrote',
      issue_blockers_resolved: 'the blocker is done',
      issue_children_completed: 'the parts are done',
      approval_decided: 'pat approved',
    };
    for (const [reason, detail] of Object.entries({ ...news, continuation: 'left in progress' }))
      await does('skip_wake', { wake: await wake({ reason }, detail) });
    expect((await issue()).news).toEqual(news);
  });

  it.each([
    ['keeps news that is refused', HELD, { wake: COMMENT, skip: 'no' }, { issue_commented: 'why' }],
    ['keeps none that is queued', HELD, { wake: COMMENT }, null],
    ['keeps no refusal that a person heard', HELD, { wake: { ...COMMENT, ...MANUAL }, skip: 'no' }, null],
    ['is the only kind to keep any', {}, { wake: COMMENT, skip: 'no' }, null],
  ])('%s', async (_, fields, change, news) => {
    const { does, issue } = await scene(fields);
    await does('wake_agent', change);
    expect((await issue()).news).toEqual(news);
  });

  it.each([
    [{ manual: 'pat asked' }, { ...MANUAL, detail: 'pat asked' }],
    [
      { issue_commented: 'pat wrote', approval_decided: 'pat approved' },
      { ...COMMENT, detail: 'pat wrote; pat approved' },
    ],
  ])('gets one wake for %j when it is to do again', async (news, expected) => {
    const { becomes, all, issue } = await scene({ ...HELD, news });
    await becomes('todo');
    expect(await all(wakes)).toMatchObject([{ status: 'queued', issue: 'work', ...expected }]);
    expect((await issue()).news).toBeNull();
  });

  it.each([
    ['has no agent any more', { assigneeAgent: null }, 'todo', null],
    ['is checked out by a run', {}, 'in_progress', { manual: 'pat asked' }],
    ['is still held against a repeated effect', { repeatRisk: 'restored' }, 'todo', { manual: 'pat asked' }],
  ])('wakes nobody with its news if it %s', async (_, fields, status, news) => {
    const { becomes, all, issue } = await scene({ ...HELD, news: { manual: 'pat asked' }, ...fields });
    await becomes(status);
    expect(await all(wakes)).toEqual([]);
    expect((await issue()).news).toEqual(news);
  });

  it.each([
    ['queued', { issue_commented: 'why' }],
    ['running', null],
  ])('has, of what woke a run that was %s when the hold came, the news %j', async (stage, news) => {
    const world = await scene();
    await world[stage](COMMENT);
    await world.becomes('in_review');
    expect((await world.issue()).news).toEqual(news);
  });
});
