import { expect, it } from 'vitest';
import { callInTheWay, followCalls } from '../../reconciler/rules/open-calls.ts';
import { outlookOf } from '../../reconciler/rules/outlook.ts';
import { isTooEarly, nextVerifyAt, settleSecOf } from '../../reconciler/rules/settling.ts';
import { agent, gist, NOW, unknownCall, view, waitingOn, world } from './facts.ts';

const ended = (fields = {}) => unknownCall('verify', { endedAt: NOW, ...fields });
const settling = ended({ retryAt: NOW + 1000 });

it.each([
  [{ timeoutSec: 1 }, 300],
  [{ timeoutSec: 900 }, 900],
  [{ timeoutSec: 900, settleSec: 0 }, 0],
])('gives a Tool with %j a settling time of %i s', (spec, seconds) => {
  expect(settleSecOf(spec)).toBe(seconds);
});

it.each([
  ['happened', 0, false, ended()],
  ['absent', 299_999, true, ended()],
  ['absent', 300_000, false, ended()],
  ['absent', 2000, false, ended({ policy: { settleSec: 2 } })],
  ['unsure', 0, false, ended()],
  ['unsure', 1000, true, settling],
  ['unsure', 300_000, false, settling],
  ['happened', 1000, false, settling],
])('takes "%s" after %i ms as too early: %s', (verdict, ms, expected, call) => {
  expect(isTooEarly(call, verdict, NOW + ms, NOW + ms)).toBe(expected);
});

it('takes "absent" as too early if it was asked at a time that has not come', () => {
  expect(isTooEarly(ended(), 'absent', NOW + 300_001, NOW + 300_000)).toBe(true);
});

it.each([
  ['reeve', 0, 1000],
  ['reeve', 100_000, 125_000],
  ['reeve', 290_000, 300_000],
  ['reeve', -7_200_000, -5_400_000],
  ['caller', 0, 300_000],
])('has a call sent by %s, verified after %i ms, verified next after %i', (sender, ms, next) => {
  expect(nextVerifyAt(ended({ sender }), NOW + ms)).toBe(NOW + next);
});

it.each([
  ['has no live run', {}, {}, 'block_issue'],
  ['has no agent', { assigneeAgent: null }, {}, 'block_issue'],
  ['has a run that may ask again', { executionRunId: 'run-1' }, {}, ''],
  ['is unsafe to repeat', {}, { agent: agent({ autoRecover: false }) }, ''],
  ['waits for it already', waitingOn('call', 'call-1'), {}, ''],
])('follows a settling call of an issue that %s', (_, fields, rest, expected) => {
  expect(gist(followCalls(view(fields, { openCalls: [settling], ...rest })))).toBe(expected);
});

it("keeps a run from starting while a program's own call is settling, and not afterwards", () => {
  expect(callInTheWay([{ ...settling, sender: 'caller' }])).toBeDefined();
  expect(callInTheWay([ended({ sender: 'caller' })])).toBeUndefined();
});

it('does not take a call that waits to be sent again for one that is settling', () => {
  expect(followCalls(view({}, { openCalls: [unknownCall('retry', { retryAt: NOW })] }))).toEqual([]);
});

it('says until when an issue waits, and asks nobody', () => {
  expect(outlookOf(view(waitingOn('call', 'call-1'), { openCalls: [settling] }), world())).toMatchObject({
    why: expect.stringContaining('may still land until 2026-03-01T12:05:00.000Z'),
    cause: null,
  });
});

it('does not announce a person for the wait, as it does for a recovery that is used up', () => {
  expect(outlookOf(view({}, { openCalls: [settling] }), world()).next).toMatch(/until call-1 is settled$/);
  expect(outlookOf(view({ status: 'in_progress', recoveries: 1 }), world()).next).toMatch(/asks a person$/);
});
