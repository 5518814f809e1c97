import { expect, it } from 'vitest';
import { followWaits, standingOf, verdictOn } from '../../reconciler/rules/needs.ts';
import { outlookOf } from '../../reconciler/rules/outlook.ts';
import { agent, call, host, job, NOW, run, unknownCall, view, waitingOn, wake, world } from './facts.ts';

const blockedBy = (status) => ({ blockers: [{ name: 'first', status }] });
const waits = { awaitsBlockers: true };
const queuedWake = wake();
const lastRun = run({ status: 'succeeded' });
const heartbeat = (fields) => ({ agent: agent({ heartbeat: fields }) });
const homeless = agent({ hostSelector: { gpu: 'yes' } });

it.each([
  ['finished', 'it is done; nothing, unless it is reopened', false, { status: 'done' }, {}],
  ['finished', 'it resumes if it is declared again', false, { status: 'cancelled', beforeRemoval: {} }, {}],
  ['running', 'reeve logs run-1 -f', false, { executionRunId: 'run-1' }, {}],
  ['backlog', 'wakes nobody; nothing, until its status is set to todo', false, { status: 'backlog' }, {}],
  ['awaiting_call', 'call-1 (send) is still under way', false, {}, { openCalls: [call()] }],
  [
    'awaiting_call',
    'call-1 (send) is unknown: it broke; Reeve asks the provider',
    false,
    {},
    { openCalls: [unknownCall('verify')] },
  ],
  ['awaiting_call', 'again, with the same key', false, {}, { openCalls: [unknownCall('retry')] }],
  ['awaiting_call', 'the next pass blocks it', false, {}, { openCalls: [unknownCall('person')] }],
  [
    'awaiting_call',
    'reeve ledger resolve call-1',
    true,
    waitingOn('call', 'call-1'),
    { openCalls: [unknownCall('person')] },
  ],
  ['awaiting_blockers', 'it waits for first (todo); it becomes ready', false, {}, blockedBy('todo')],
  ['awaiting_blockers', 'issue retry fix', true, { ...waits, ...waitingOn('halt') }, blockedBy('todo')],
  ['awaiting_blockers', 'reeve issue unblock fix --by first', true, waits, blockedBy('cancelled')],
  [
    'awaiting_approval',
    'Pay?; reeve approve ap-1',
    true,
    {},
    { pendingApprovals: [{ id: 'ap-1', question: 'Pay?' }] },
  ],
  ['queued', 'when ann and the fleet have a free slot', false, {}, { queuedWake }],
  ['queued', 'starts at 2026-03-01T12:00:01', false, {}, { queuedWake: wake({ notBefore: NOW + 1000 }) }],
  [
    'queued',
    'To let it run: reeve resume ann',
    false,
    {},
    { queuedWake, agent: agent({}, { paused: true }) },
  ],
  ['queued', 'no live host has the labels', true, {}, { queuedWake, agent: homeless }],
  [
    'queued',
    'no live host has the labels',
    true,
    {},
    { queuedWake: wake({ reason: 'next_step' }), agent: homeless },
  ],
  ['blocked', 'mend the cause, then: reeve issue retry fix', true, waitingOn('halt'), {}],
  ['blocked', 'reeve issue retry fix --fresh', true, waitingOn('halt'), { isStepRejected: true }],
  ['blocked', 'waits for a person: an answer; answer with', true, waitingOn('person'), {}],
  ['blocked', 'waits for the bank: an answer; a comment wakes', false, waitingOn('external', 'the bank'), {}],
  [
    'blocked',
    'the next pass sets it to todo, and wakes ann (issue_blockers_resolved)',
    false,
    waitingOn('issue'),
    {},
  ],
  [
    'blocked',
    'an answer; another run may repeat',
    true,
    { ...waitingOn('external'), repeatRisk: 'restored' },
    {},
  ],
  [
    'in_review',
    'no receipt for; another run may repeat',
    true,
    { status: 'in_review', repeatRisk: 'restored' },
    {},
  ],
  ['in_review', 'it waits for a review', true, { status: 'in_review' }, {}],
  [
    'with_person',
    "it belongs to pat, and Reeve never runs a person's issue; reeve issue done fix",
    false,
    { assigneeAgent: null, assigneeUser: 'pat' },
    {},
  ],
  [
    'unassigned',
    'it has no assignee; nothing, until an agent claims it or: reeve issue assign fix --agent NAME',
    false,
    { assigneeAgent: null },
    {},
  ],
  ['ready', 'it is ready; the next pass wakes ann (issue_assigned)', false, {}, {}],
  ['ready', 'set heartbeat.wakeOnAssignment: true', true, {}, heartbeat({ wakeOnAssignment: false })],
  ['resting', 'reeve wake ann --issue fix', true, {}, { lastRun }],
  [
    'resting',
    'run-1 succeeded and left it in todo; ann sees it again at its next timer wake',
    false,
    {},
    { lastRun, ...heartbeat({ enabled: true, intervalSec: 60 }) },
  ],
  ['stranded', 'with no run; the next pass wakes ann (continuation)', false, { status: 'in_progress' }, {}],
  [
    'stranded',
    'set heartbeat.wakeOnAutomation: true',
    true,
    { status: 'in_progress' },
    heartbeat({ wakeOnAutomation: false }),
  ],
  [
    'awaiting_blockers',
    'a person: an answer; also, it waits for first (todo); answer with',
    true,
    { ...waits, ...waitingOn('person') },
    blockedBy('todo'),
  ],
  [
    'queued',
    'queued (issue_assigned): it is assigned; it starts when',
    false,
    {},
    { queuedWake: wake({ notBefore: NOW }) },
  ],
  ['running', 'run-1 is live', false, { executionRunId: 'run-1', repeatRisk: 'restored' }, {}],
  [
    'in_review',
    'it waits for a review; no report; reeve issue done fix',
    true,
    { status: 'in_review', unmet: ['no report'] },
    {},
  ],
])('says of an issue that is %s: %s', (situation, words, needsPerson, fields, rest) => {
  const standing = standingOf(view({ updatedAt: NOW, ...fields }, rest), world({ hosts: [host('a')] }));
  const { outlook } = verdictOn(standing, followWaits([standing], []));
  expect(outlook).toMatchObject({ situation, needsPerson });
  expect(`${outlook.why}; ${outlook.next}`).toContain(words);
});

const retry = { type: 'retry', issue: 'fix' };
const approval = { id: 'ap-1', question: 'Pay?', callId: 'call-1' };

it.each([
  ['was given up on', waitingOn('halt'), {}, retry, 'now', false],
  ['may repeat an effect', { status: 'in_review', repeatRisk: 'restored' }, {}, retry, 'now', false],
  ['is in review', { status: 'in_review' }, {}, { type: 'review', issue: 'fix' }, 'now', false],
  [
    'has a call in doubt',
    waitingOn('call', 'call-1'),
    { openCalls: [unknownCall('person')] },
    { type: 'resolve', call: 'call-1' },
    'now',
    false,
  ],
  [
    'awaits approval',
    {},
    { pendingApprovals: [approval] },
    { type: 'decide', approval: 'ap-1', question: 'Pay?', call: 'call-1' },
    'now',
    false,
  ],
  [
    'has a cancelled blocker',
    waits,
    blockedBy('cancelled'),
    { type: 'reopen', blocker: 'first' },
    'now',
    true,
  ],
  ['rests', {}, { lastRun }, { type: 'wake', issue: 'fix', agent: 'ann' }, 'now', true],
  ['is in the backlog', { status: 'backlog' }, {}, retry, 'if_awaited', true],
  ['has long waited for a system', { ...waitingOn('external'), updatedAt: 0 }, {}, retry, 'if_awaited', true],
  [
    'has an agent that takes no assignments',
    {},
    heartbeat({ wakeOnAssignment: false }),
    undefined,
    'now',
    true,
  ],
  ['has a paused agent', {}, { agent: agent({ paused: true }) }, undefined, 'not_yet', false],
  ['has no host', {}, { queuedWake, agent: homeless }, undefined, 'now', true],
])('offers a remedy, and knows if anyone was told, for an issue that %s', (_, fields, rest, ...expected) => {
  const {
    need,
    urgency,
    isUnannounced = false,
  } = outlookOf(view(fields, rest), world({ hosts: [host('a')] })).cause;
  expect([need.remedy, urgency, isUnannounced]).toEqual(expected);
});

it("counts on a draining host for a job's next step, and for no other wake", () => {
  const draining = world({ hosts: [host('a', { draining: true })] });
  const causeOf = (reason) =>
    outlookOf(view({}, { job: job({ host: 'a' }), queuedWake: wake({ reason }) }), draining).cause;
  expect(causeOf('next_step')).toBeNull();
  expect(causeOf('continuation').need.next).toContain('reeve get hosts');
});
