import { describe, expect, it } from 'vitest';
import { Setback } from '../../reconciler/delivery/project-site.ts';
import { nextCallMove } from '../../reconciler/rules/calls.ts';
import {
  afterAnnouncing,
  afterPush,
  afterSetback,
  afterTaking,
  followDelivery,
  handOver,
  isDeliveryDue,
} from '../../reconciler/rules/deliveries.ts';
import { looseCauses } from '../../reconciler/rules/loose-work.ts';
import { outlookOf } from '../../reconciler/rules/outlook.ts';
import { followRemote, isPollDue } from '../../reconciler/rules/remote-news.ts';
import { neverRan, settle } from '../../reconciler/rules/settle.ts';
import { agent, call, config, gist, issue, job, NOW, run, unknownCall, view, wake, world } from './facts.ts';

const word = { runId: 'run-1', status: 'done', answer: null, unmet: [] };
const requestAt = (name, more = {}) => ({ ...word, stage: { name, ...more } });
const pullRequest = (state = 'open') => ({ number: 7, url: 'https://forge.example/pull/7', state });

const delivery = (fields = {}) => ({
  ...{ jobId: 'job-1', branch: 'reeve/fix', request: null, round: 0, pushed: null, checks: null },
  ...{ pullRequest: null, ending: null, seen: null, heard: [], mergesBase: false },
  ...{ tries: 0, problem: null, retryAt: null, ...fields },
});
const delivering = (fields = {}, status = 'in_progress', rest = {}) =>
  view({ status }, { delivery: delivery({ request: requestAt('take'), ...fields }), ...rest });
const changesOf = (actions) => Object.assign({}, ...actions.map(({ changes }) => changes));

describe("a run's word", () => {
  it('sets the status with no project, and asks for a delivery with one', () => {
    expect(gist([handOver('fix', null, word, 'so'), handOver('fix', delivery(), word, 'so')])).toBe(
      'set_status done, request_delivery',
    );
    expect(handOver('fix', delivery(), word, 'so').request).toEqual(requestAt('take'));
  });

  it.each(['in_progress', 'blocked'])('is not undone by a failure that follows it, in %s', (status) => {
    const locked = [issue({ status, jobId: 'job-1', lastRunId: 'run-1' })];
    const ended = { run: run(), job: job(), agent: agent(), locked, steps: [], openCalls: [] };
    const failed = neverRan({ code: 'network', message: 'it broke', class: 'transient' });
    const aboutWork = (seen) => gist(settle(seen, failed, world())).replace(/, count_strikes/, '');
    expect(aboutWork({ ...ended, delivery: delivery({ request: requestAt('take') }) })).toBe('end_run');
    expect(aboutWork({ ...ended, delivery: delivery() }).includes('transient_retry')).toBe(
      status !== 'blocked',
    );
  });
});

it('delivers only workable work whose run has ended, and not before its time', () => {
  const held = (fields) => view({ status: 'in_progress', ...fields }, { delivery: delivering().delivery });
  const notDue = [
    view(),
    held({ executionRunId: 'run-1' }),
    held({ repeatRisk: 'restored' }),
    held({ status: 'blocked' }),
    delivering({}, 'todo', { blockers: [{ name: 'other' }] }),
    delivering({ retryAt: NOW + 1 }),
  ];
  expect(notDue.filter((each) => isDeliveryDue(each, NOW))).toEqual([]);
  expect([delivering(), delivering({ retryAt: NOW })].map((each) => isDeliveryDue(each, NOW))).toEqual([
    true,
    true,
  ]);
});

describe('the stages', () => {
  it('ends an issue that changed nothing as its agent said, unless a round was delivered before', () => {
    expect(gist(afterTaking(delivering(), { type: 'unchanged' }))).toBe('note_delivery, set_status done');
    const again = afterTaking(delivering({ pushed: 'aaa' }), { type: 'unchanged' });
    expect(changesOf(again).request.stage).toEqual({ name: 'announce' });
  });

  it('pushes a commit in place of the tip that it was made for, and then announces it', () => {
    const taken = { type: 'commit', sha: 'bbb', replaces: 'aaa', checks: [] };
    expect(changesOf(afterTaking(delivering(), taken))).toEqual({
      request: requestAt('push', { sha: 'bbb', replaces: 'aaa' }),
      checks: [],
    });
    expect(changesOf(afterPush(delivering({ mergesBase: true, tries: 2 }), 'bbb'))).toMatchObject({
      ...{ request: requestAt('announce'), pushed: 'bbb', mergesBase: false, tries: 0 },
    });
  });

  it('gives refused work back to its agent', () => {
    const actions = afterTaking(delivering(), { type: 'refused', why: 'a check failed' });
    expect([gist(actions), changesOf(actions).request]).toEqual(['note_delivery, return_work', null]);
  });

  it('puts delivered work in review, unless a person has stepped in', () => {
    const actions = afterAnnouncing(delivering({ pullRequest: pullRequest() }));
    expect(actions.at(-1)).toMatchObject({ status: 'in_review', reason: expect.stringContaining('pull/7') });
    expect(changesOf(actions)).toMatchObject({ round: 1, request: null });
    expect(gist(afterAnnouncing(delivering({}, 'blocked')))).toBe('note_delivery, note_delivery');
  });
});

describe('a setback', () => {
  const pushing = { request: requestAt('push', { sha: 'bbb', replaces: null }) };
  const setBack = (fields, kind, retryAt = null, status = 'in_progress') =>
    afterSetback(delivering({ ...pushing, ...fields }, status), new Setback(kind, 'no', retryAt), NOW);

  it.each([
    ['temporary', {}, null, 'push', 2000],
    ['unsure', { tries: 3, problem: 'no' }, null, 'push', 16_000],
    ['temporary', { tries: 100 }, null, 'push', 600_000],
    ['temporary', {}, NOW + 90_000, 'push', 90_000],
    ['stale', {}, null, 'take', 0],
    ['stale', { tries: 1 }, null, 'take', 4000],
  ])('that is %s, with %j and the time %s, goes on at %s after %i ms', (kind, fields, retryAt, stage, ms) => {
    const actions = setBack(fields, kind, retryAt);
    expect(gist(actions)).toBe('note_delivery');
    expect(changesOf(actions)).toMatchObject({ request: { stage: { name: stage } }, retryAt: NOW + ms });
  });

  it('blocks at a refusal or the last try, and keeps the request for a retry', () => {
    expect(gist(setBack({ tries: 149 }, 'temporary'))).toBe('note_delivery, block_issue');
    expect(changesOf(setBack({}, 'refused'))).toMatchObject({
      request: requestAt('take'),
      retryAt: null,
      tries: 0,
    });
    expect(changesOf(setBack({ request: requestAt('announce') }, 'refused')).request).toEqual(
      requestAt('announce'),
    );
    expect(gist(setBack({}, 'refused', null, 'cancelled'))).toBe('note_delivery');
  });

  it('tells of a delay once, and of a refusal with the way on', () => {
    const reasons = [null, 'no'].map((problem) => setBack({ problem }, 'temporary')[0].reason);
    expect(reasons).toEqual(['it is delayed: no', '']);
    expect(setBack({}, 'refused').at(-1).comment).toMatch(
      /cannot be delivered: no\n.*reeve issue retry fix$/s,
    );
  });

  it('yields to a comment only if it was a refusal', () => {
    const commented = { queuedWake: wake({ reason: 'issue_commented' }) };
    expect(changesOf(followDelivery(delivering({ problem: 'no' }, 'todo', commented))).request).toBe(null);
    expect(followDelivery(delivering({ problem: 'no' }, 'todo'))).toEqual([]);
    expect(followDelivery(delivering({}, 'todo', commented))).toEqual([]);
    expect(followDelivery(delivering({ problem: 'down', retryAt: NOW }, 'todo', commented))).toEqual([]);
  });
});

describe('news from the remote', () => {
  const sighting = (fields = {}) => ({
    ...{ base: 'main', baseSha: 'ccc', tip: 'aaa', isInBase: false, conflicts: [], feedback: [], ...fields },
  });
  const follow = (seen, fields = {}, status = 'in_review') =>
    followRemote(view({ status }), delivery({ pushed: 'aaa', ...fields }), sighting(seen));

  it.each([
    [{ isInBase: true, tip: null }, {}, 'set_status done'],
    [{ pullRequest: pullRequest('merged'), tip: null }, {}, 'set_status done'],
    [{ pullRequest: pullRequest('closed') }, {}, 'set_status cancelled'],
    [{ pullRequest: pullRequest('closed'), tip: null }, {}, 'block_issue'],
    [{ tip: null }, { pullRequest: pullRequest('closed'), ending: 'closed' }, ''],
    [{ tip: null }, { ending: 'deleted' }, ''],
    [{ tip: null }, { pushed: null }, ''],
  ])('%j after %j gives "%s"', (seen, fields, wanted) => {
    expect(gist(follow(seen, fields).slice(1))).toBe(wanted);
  });

  it('says that a round which was under way at a merge was not pushed', () => {
    const [, done, told] = follow({ isInBase: true }, {}, 'in_progress');
    expect(done.status).toBe('done');
    expect(told).toMatchObject({
      type: 'give_feedback',
      author: { kind: 'reeve' },
      reason: expect.stringContaining('not pushed'),
    });
  });

  it.each([
    ['merged', 'https://forge.example/pull/7 was merged'],
    ['closed', 'https://forge.example/pull/7 was closed unmerged'],
  ])('drops a delivery that was asked for, once the pull request is %s', (state, reason) => {
    const actions = follow({ pullRequest: pullRequest(state) }, { request: requestAt('take') });
    expect(actions).toMatchObject([
      { type: 'note_delivery', changes: { ending: state, request: null } },
      { reason },
    ]);
  });

  it('remembers what it saw and all that it has heard, and merges base only for a conflict', () => {
    const feedback = [{ id: 'new', kind: 'review', author: 'kim', text: 'No' }];
    expect(follow({ feedback, stamp: 'one' }, { heard: ['old'] }, 'todo')).toMatchObject([
      {
        changes: {
          seen: { baseSha: 'ccc', tip: 'aaa', stamp: 'one' },
          heard: ['old', 'new'],
          mergesBase: false,
        },
      },
      { type: 'give_feedback', issue: 'fix', reason: 'No' },
    ]);
  });

  it('tells of a conflict again once the branch has moved', () => {
    const [{ changes }] = follow({ conflicts: ['a.txt'] });
    expect(follow({ conflicts: ['a.txt'], tip: 'bbb' }, changes).at(-1).reason).toMatch(
      /conflicts with main.*\n.*markers in:\n- a.txt$/,
    );
  });

  it('passes each piece of feedback on once, as a person or as Reeve', () => {
    const feedback = ['review', 'comment', 'check'].map((kind) => ({
      id: kind,
      kind,
      author: 'kim',
      text: kind,
    }));
    const seen = { feedback, conflicts: ['a.txt'], stamp: 'one' };
    const [{ changes }, ...told] = follow(seen);
    expect(told.map(({ author }) => author.kind)).toEqual(['person', 'person', 'reeve', 'reeve']);
    expect([told[3].reason.endsWith('- a.txt'), changes.mergesBase]).toEqual([true, true]);
    expect(follow(seen, changes)).toEqual([]);
    expect(follow({}, changes)).toEqual([]);
    expect(follow(seen, {}, 'done')).toEqual([]);
  });

  it('keeps a conflict for when the work is in review', () => {
    const seen = { baseSha: 'old', tip: 'aaa', stamp: null };
    expect(changesOf(follow({ conflicts: ['a.txt'] }, { seen }, 'todo'))).toMatchObject({
      seen: null,
      heard: [],
    });
  });

  it.each([
    [{ ending: 'merged' }, /reeve\/fix is merged.*Finish the issue\n.*--fresh/s],
    [{ ending: 'closed', pullRequest: pullRequest('closed') }, /pull\/7 is closed.*Reopen it and then/s],
    [{ ending: 'deleted' }, /reeve\/fix was deleted before a merge.*Restore the branch and then/s],
  ])('blocks an issue that is opened again after %j', (fields, said) => {
    expect(followDelivery(view({}, { delivery: delivery(fields) }))[0].comment).toMatch(said);
    expect(followDelivery(view({ executionRunId: 'run-1' }, { delivery: delivery(fields) }))).toEqual([]);
  });

  it.each([
    [60, 54_000, false, null, true],
    [60, 53_000, true, null, false],
    [60, -3_600_000, false, null, true],
    [0, 1, true, null, true],
    [0, 4000, false, null, false],
    [0, 9000, true, NOW + 1, false],
  ])(
    'is looked for every %i s: after %i ms, eager %s, barred until %s: %s',
    (pollSec, ms, eager, notBefore, due) => {
      expect(isPollDue({ polledAt: NOW - ms, notBefore }, { pollSec }, NOW, eager)).toBe(due);
    },
  );
});

it('says where a delivery stands', () => {
  const whyOf = (seen) => outlookOf(seen, world()).why;
  const reviewed = (fields) => delivering({ request: null, pushed: 'aaa', ...fields }, 'in_review');
  expect(whyOf(delivering())).toContain('pushed to reeve/fix');
  expect(whyOf(delivering({ problem: 'it is down', retryAt: NOW + 1 }))).toContain('delayed: it is down');
  expect(whyOf(delivering({ problem: 'it was down', retryAt: NOW }))).toContain('pushed to reeve/fix');
  expect(whyOf(reviewed())).toContain('of branch reeve/fix');
  expect(outlookOf(reviewed({ pullRequest: pullRequest() }), world())).toMatchObject({
    why: expect.stringContaining('pull/7'),
    next: expect.stringContaining('merge it'),
  });
});

it("asks a person about work that rests in a clone, which no timer's run can take", () => {
  const timed = { ...agent(), spec: config({ heartbeat: { intervalSec: 60 } }) };
  const lastRun = run({ status: 'succeeded', liveness: 'advanced' });
  const causeOf = (project) =>
    outlookOf(view({}, { agent: timed, lastRun, job: job({ project }) }), world()).cause;
  expect([causeOf(null), causeOf('app')?.need.remedy.type]).toEqual([null, 'wake']);
});

describe("a delivery's call", () => {
  const moveOf = (found, more = {}) =>
    nextCallMove({ request: { sender: 'delivery' }, call: found, isAsking: true, withdrawn: null, ...more })
      .type;

  it.each([
    [null, {}, 'attempt'],
    [null, { withdrawn: 'it is cancelled' }, 'refuse'],
    [call({ status: 'failed', tries: 99 }), {}, 'attempt'],
    [call({ status: 'failed' }), { isAsking: false }, 'finish'],
    [call({ status: 'succeeded' }), {}, 'finish'],
    [call(), { ownerIsGone: true }, 'record'],
    [call(), {}, 'finish'],
    [unknownCall('verify'), {}, 'verify'],
    [unknownCall('verify'), { hasVerified: true }, 'finish'],
    [call({ status: 'succeeded' }), { ownerIsGone: true }, 'finish'],
  ])('%#: makes its move', (found, more, wanted) => expect(moveOf(found, more)).toBe(wanted));

  it('goes to a person only once its job is over', () => {
    const openCalls = [unknownCall('verify', { sender: 'delivery', jobId: 'job-1' })];
    const loose = { agents: [], wokenAgents: new Set(), openCalls, pendingApprovals: [], unsent: [] };
    const needs = (...idle) => looseCauses({ ...loose, idleJobs: new Set(idle) }, world());
    expect([needs().length, needs('job-1')[0].need.next]).toEqual([0, expect.stringMatching(/^check with/)]);
  });
});
