import { expect, it } from 'vitest';
import { hostLost, receiptOnLostHost } from '../../reconciler/rules/lost-hosts.ts';
import { escalationFor, receiptByVerdict, receiptFor, streakAfter } from '../../reconciler/rules/receipts.ts';
import { UNLAUNCHED } from '../../state/tables/calls.ts';
import { call, job, NOW } from './facts.ts';

const none = (cause, retryAt) => ({ effect: 'none', error: 'no', cause, retryAt });
const limited = (retryAt) => ({ ...none('temporary', retryAt), isRateLimit: true });
const unsure = { effect: 'unsure', error: 'no' };
const lost = { effect: 'lost', error: 'no' };
const on = (onUnknown, fields = {}) => ({ policy: { onUnknown }, ...fields });
const trusting = { policy: { onError: 'failed' } };

it.each([
  [{ effect: 'done' }, { inDoubt: true }, 'succeeded', null, null],
  [none(), {}, 'failed', null, null],
  [none('temporary'), {}, 'failed', null, 1000],
  [none('temporary'), { tries: 5 }, 'failed', null, 16_000],
  [none('temporary'), { tries: 6 }, 'failed', null, 30_000],
  [none('temporary', NOW + 9), {}, 'failed', null, 9],
  [none('temporary', NOW), {}, 'failed', null, 1000],
  [limited(), {}, 'failed', null, 5000],
  [limited(), { tries: 3 }, 'failed', null, 45_000],
  [limited(), { tries: 4 }, 'failed', null, 60_000],
  [limited(NOW + 9), {}, 'failed', null, 9],
  [limited(NOW - 9), {}, 'failed', null, 1000],
  [unsure, {}, 'unknown', 'person', null],
  [unsure, { sideEffect: 'memory' }, 'unknown', 'person', null],
  [unsure, { sideEffect: 'local' }, 'failed', null, null],
  [unsure, trusting, 'failed', null, null],
  [unsure, on('verify'), 'unknown', 'verify', null],
  [unsure, on('retry'), 'unknown', 'retry', 1000],
  [lost, trusting, 'unknown', 'person', null],
  [lost, { sideEffect: 'read_only' }, 'failed', null, 1000],
  [none('temporary'), on('retry', { inDoubt: true }), 'unknown', 'retry', 1000],
  [none(), on('retry', { inDoubt: true }), 'unknown', 'person', null],
])('takes %j, of a call with %j, as %s', (outcome, fields, status, settler, waitMs) => {
  expect(receiptFor(call(fields), outcome, NOW)).toMatchObject({
    status,
    settler,
    inDoubt: status === 'unknown',
    retryAt: waitMs && NOW + waitMs,
  });
});

it("keeps the provider's answer, and its id from whichever attempt gave one", () => {
  const earlier = call({ correlationId: 'm-1' });
  const reported = { response: 'sent', correlationId: 'm-2' };
  expect(receiptFor(earlier, { effect: 'done', ...reported }, NOW)).toMatchObject(reported);
  expect(receiptFor(earlier, lost, NOW)).toMatchObject({ response: null, correlationId: 'm-1' });
});

it.each([
  ['happened', { status: 'succeeded', inDoubt: false, resolvedBy: 'pat' }],
  ['absent', { status: 'failed', inDoubt: false, retryAt: NOW, resolvedBy: 'pat' }],
  ['unsure', { status: 'unknown', inDoubt: true, settler: 'person' }],
])('settles a call by the word "%s"', (verdict, receipt) => {
  expect(receiptByVerdict(call(), verdict, 'pat', NOW)).toMatchObject(receipt);
});

it.each([
  [{ handle: UNLAUNCHED }, 'failed', null, NOW + 1000],
  [{ sideEffect: 'read_only' }, 'failed', null, NOW + 1000],
  [on('verify'), 'unknown', 'person', null],
  [on('retry'), 'unknown', 'retry', NOW + 1000],
])('takes a call with %j on a lost host as %s', (fields, status, settler, retryAt) => {
  const error = expect.stringContaining('its host b lost its lease');
  expect(hostLost('b')).toEqual({ code: 'host_lost', message: error });
  expect(receiptOnLostHost(call({ host: 'b', ...fields }), NOW)).toMatchObject({
    status,
    settler,
    error,
    retryAt,
  });
});

const streak = (tool, error, repeats) => ({ tool, error, repeats });

it.each([
  [null, 'failed', streak('send', 'no', 0)],
  [streak('send', 'no', 1), 'failed', streak('send', 'no', 2)],
  [streak('send', 'other', 1), 'failed', streak('send', 'no', 0)],
  [streak('send', 'no', 1), 'unknown', streak('send', 'no', 1)],
  [streak('send', 'no', 1), 'succeeded', null],
  [streak('get', 'no', 1), 'succeeded', streak('get', 'no', 1)],
  [null, 'succeeded', null],
])('follows the streak %j with a send that is %s', (before, status, after) => {
  expect(streakAfter(before, call(), { status, error: 'no' })).toEqual(after);
});

it.each([
  ['askHumanOnAuthFailure', 'refused its credentials', none('auth'), 1, 0],
  ['askHumanOnAmbiguousRecipient', 'unclear recipient', none('ambiguous_recipient'), 1, 0],
  ['askHumanOnRepeatedFailures', '(maxRetriesPerToolCall)', unsure, 6, 0],
  ['askHumanOnRepeatedFailures', '(maxSameErrorRepeats)', none(), 1, 3],
])('asks a person unless %s is off: %s', (setting, words, outcome, tries, repeats) => {
  const escalate = (spec) =>
    escalationFor(call({ status: 'failed', tries }), outcome, job({ spec, errorStreak: { repeats } }));
  const reason = expect.stringContaining(words);
  expect(escalate(undefined)).toEqual({ asksPerson: true, reason });
  expect(escalate({ escalation: { [setting]: false } })).toEqual({ asksPerson: false, reason });
});

it('does not escalate a call that may yet succeed, or may have', () => {
  expect(escalationFor(call({ status: 'failed', tries: 5 }), none(), job())).toBeNull();
  expect(escalationFor(call({ status: 'unknown', tries: 6 }), none('auth'), job())).toBeNull();
});
