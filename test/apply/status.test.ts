import { describe, expect, it } from 'vitest';
import { approvals } from '../../state/tables/approvals.ts';
import { issues } from '../../state/tables/issues.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { runs } from '../../state/tables/runs.ts';
import { wakes } from '../../state/tables/wakes.ts';
import { NOW, scene } from './scene.ts';

const waitFor = (on, what = 'an answer') => ({ wait: { on, who: null, what } });
const SENT_BACK = { by: 'pat', runId: null };

/** `work` has the live `run-1` of `job-1`, and then these fields. */
async function underWay(fields = {}) {
  const world = await scene();
  await world.running();
  await issues.update(world.tx, 'work', fields);
  return world;
}

describe('a change of status', () => {
  it.each([
    ['in_progress', 'issue.checkout', 'run-1'],
    ['blocked', 'issue.blocked', null],
    ['done', 'issue.status', null],
  ])('to %s is logged as %s, and leaves the checkout with %s', async (status, type, checkoutRunId) => {
    const { tx, becomes, issue } = await underWay({ checkoutRunId: 'run-1' });
    tx.now++;
    expect(await becomes(status, { byRun: 'run-1' })).toEqual([
      `${type} [dev work run-1 ${status}] issue work is ${status}: why`,
    ]);
    expect(await issue()).toMatchObject({ status, checkoutRunId, statusByRun: true, updatedAt: NOW + 1 });
  });

  it.each([
    ['todo', true, undefined],
    ['in_review', true, 'run-1'],
    ['in_review', false, undefined],
    ['in_review', false, 'run-1'],
  ])('is none if it is %s already (by a run: %s, now by %s)', async (status, statusByRun, byRun) => {
    const { becomes, issue } = await scene({ status, statusByRun });
    expect(await becomes(status, { byRun })).toEqual([]);
    expect(await issue()).toMatchObject({ statusByRun });
  });

  it("makes a hold of a run's review when a person repeats it, and keeps what was unmet", async () => {
    const world = await scene({ status: 'in_review', statusByRun: true, unmet: ['no report'] });
    await world.becomes('in_review');
    expect(await world.issue()).toMatchObject({ statusByRun: false, unmet: ['no report'] });
    expect(await world.notices()).toEqual([]);
  });

  it.each([
    ['in_review', ['no report'], { sentBack: null, unmet: ['no report'] }],
    ['in_review', [], { sentBack: null, unmet: null }],
    ['cancelled', undefined, { sentBack: null, unmet: null }],
    ['in_progress', undefined, { sentBack: SENT_BACK, unmet: null }],
  ])('to %s with %j unmet leaves of an earlier review %j', async (status, unmet, expected) => {
    const { becomes, issue } = await scene({ sentBack: SENT_BACK, unmet: ['old'] });
    await becomes(status, { unmet });
    expect(await issue()).toMatchObject(expected);
  });

  it.each([
    ['in_progress', 'done', undefined, true],
    ['in_progress', 'blocked', 'run-2', true],
    ['in_review', 'cancelled', undefined, true],
    ['blocked', 'backlog', undefined, true],
    ['in_progress', 'done', 'run-1', false],
    ['in_review', 'done', undefined, false],
    ['done', 'cancelled', undefined, false],
  ])('from %s to %s by %s stops run-1: %s', async (from, to, byRun, stops) => {
    const { tx, becomes } = await underWay({ status: from });
    await becomes(to, { byRun });
    expect((await runs.get(tx, 'run-1')).stopRequest).toBe(stops ? `issue work is ${to} (why)` : null);
  });

  it.each([
    ['blocked', 'todo', undefined, true],
    ['done', 'todo', undefined, true],
    ['blocked', 'in_progress', 'run-1', false],
    ['in_progress', 'todo', undefined, false],
    ['blocked', 'in_review', undefined, false],
  ])('from %s to %s by %s forgets the failures so far: %s', async (from, to, byRun, forgets) => {
    const { tx, becomes, issue } = await underWay({ status: from, recoveries: 1 });
    const failures = { transientRetries: 2, errorStreak: { tool: 'send', error: 'no', repeats: 1 } };
    await jobs.update(tx, 'job-1', failures);
    await becomes(to, { byRun });
    expect({ ...(await jobs.get(tx, 'job-1')), ...(await issue()) }).toMatchObject({
      runsUsed: 1,
      ...(forgets
        ? { lastRunId: null, recoveries: 0, transientRetries: 0, errorStreak: null }
        : { lastRunId: 'run-1', recoveries: 1, ...failures }),
    });
  });

  it.each([
    ['done', {}, true],
    ['backlog', {}, true],
    ['in_review', {}, true],
    ['blocked', waitFor('person'), true],
    ['blocked', { ...waitFor('person'), byRun: 'run-1' }, false],
    ['in_progress', {}, false],
  ])('to %s with %j drops a queued wake: %s', async (status, more, drops) => {
    const { becomes, wake, all } = await scene();
    await wake();
    await becomes(status, more);
    expect(await all(wakes)).toMatchObject([
      drops ? { status: 'skipped', skipReason: `issue work is ${status} (why)` } : { status: 'queued' },
    ]);
  });

  it('cancels an open approval once the issue is finished, and no sooner', async () => {
    const { tx, becomes } = await scene();
    const asked = { id: 'approval-1', issue: 'work', jobId: 'job-1', agent: 'dev', question: 'May I?' };
    await approvals.insert(tx, { ...asked, status: 'pending', createdAt: NOW });
    await becomes('in_review');
    const note = 'issue work is cancelled (why)';
    expect(await becomes('cancelled')).toContain(
      `approval.cancelled [dev work] approval-1 cancelled: ${note}`,
    );
    expect(await approvals.get(tx, asked.id)).toMatchObject({ status: 'cancelled', note, decidedAt: NOW });
  });

  it.each([
    ['done', 'todo', true],
    ['done', 'cancelled', false],
    ['todo', 'blocked', false],
  ])('from %s to %s makes the parent wait for its children anew: %s', async (from, to, awaitsChildren) => {
    const { tx, becomes, addIssue, issue } = await scene({ status: from });
    await addIssue('whole');
    await issues.update(tx, 'work', { parent: 'whole' });
    await becomes(to);
    expect(await issue('whole')).toMatchObject({ awaitsChildren });
  });
});

describe('a block', () => {
  const notice = (subjects) =>
    `issue.blocked [${subjects}] issue work is blocked: why -> reeve describe issue work`;

  it.each([
    [undefined, 'run-1'],
    ['run-2', 'run-2'],
  ])('by %s is told to people with %s as its run', async (byRun, named) => {
    const { becomes, notices } = await underWay();
    await becomes('blocked', { byRun });
    expect(await notices()).toEqual([notice(`dev work ${named} job-1`)]);
  });

  it.each(['issue', 'approval', 'call'])('on an %s, which is news by itself, is not', async (on) => {
    const { becomes, notices } = await scene();
    await becomes('blocked', waitFor(on));
    expect(await notices()).toEqual([]);
  });

  it.each([
    [waitFor('person'), []],
    [waitFor('external'), [notice('dev work')]],
    [{}, [notice('dev work')]],
  ])('on a person, after one with %j, is told only if the kind of wait is new', async (before, told) => {
    const { becomes, notices, issue } = await scene({ status: 'blocked', ...before });
    await becomes('blocked', waitFor('person', 'the password'));
    expect(await issue()).toMatchObject(waitFor('person', 'the password'));
    expect(await notices()).toEqual(told);
  });

  const HALT = { on: 'halt', who: null, what: 'why' };

  it.each([
    [{}, HALT, 1],
    [{ comment: 'It failed.' }, HALT, 1],
    [{ call: 'call-1' }, { on: 'call', who: 'call-1', what: 'why' }, 0],
    [{ endsWithHold: true, comment: 'It failed.' }, { ...HALT, endsWithHold: true }, 1],
    [{ endsWithHold: true }, { ...HALT, endsWithHold: true }, 0],
  ])("of Reeve's own with %j waits as %j, and is told %i times", async (change, wait, told) => {
    const { does, issue, notices, comments } = await scene();
    await does('block_issue', { issue: 'work', ...change });
    const blocked = await issue();
    expect([blocked.status, blocked.wait]).toEqual(['blocked', wait]);
    expect(await notices()).toHaveLength(told);
    expect(await comments()).toEqual(change.comment ? ['reeve (reeve): It failed.'] : []);
  });
});

it('holds an issue against a repeated effect, and drops its wake', async () => {
  const { does, wake, issue } = await scene();
  await wake();
  const held = 'issue work is held until it is retried: why';
  expect(await does('hold_issue', { issue: 'work', risk: 'restored' })).toEqual([
    `issue.waiting [work] ${held}`,
    `wake.skipped [dev work] wake of dev (issue_assigned) skipped: ${held}`,
  ]);
  expect(await issue()).toMatchObject({ status: 'todo', repeatRisk: 'restored' });
});
