import { expect, it } from 'vitest';
import { boundChain } from '../../reconciler/rules/chains.ts';
import { fireOnce, fireRoutine } from '../../reconciler/rules/routines.ts';
import { dueSlots } from '../../reconciler/rules/slots.ts';
import { fireTimer, needsWorkToWake } from '../../reconciler/rules/timers.ts';
import { routineSpec } from '../../specs/kinds/routine.ts';
import { agent, gist, NOW, view, wake, world } from './facts.ts';

const HOUR = 3_600_000;
const heartbeat = { enabled: true, intervalSec: 60 };

it.each([
  ['is not due', 59_999, {}, false, '', undefined],
  ['is due', 60_000, {}, false, 'advance_timer, wake_agent timer', NOW],
  ['is long overdue', 610_000, {}, false, 'advance_timer, wake_agent timer', NOW - 10_000],
  ['finds no work', 60_000, {}, true, 'advance_timer, wake_agent timer (skipped)', NOW],
  ['is ahead of the clock', -HOUR, {}, false, 'advance_timer', NOW],
  ['has a paused agent', 60_000, { paused: true }, false, '', undefined],
  ['is off', 60_000, { heartbeat: {} }, false, '', undefined],
])('follows a timer that %s', (_, sinceMs, spec, isIdle, expected, to) => {
  for (const since of [{ timerAt: NOW - sinceMs }, { createdAt: NOW - sinceMs }]) {
    const actions = fireTimer(agent({ heartbeat, ...spec }, since), isIdle, world());
    expect([gist(actions), actions[0]?.to]).toEqual([expected, to]);
  }
});

it('wakes a model only for open work, unless told otherwise', () => {
  const adapter = { type: 'claude_local' };
  const agents = [agent(), agent({ adapter }), agent({ adapter, heartbeat: { wakeWhenIdle: true } })];
  expect(agents.map(needsWorkToWake)).toEqual([false, true, false]);
});

const routine = (spec = {}) => ({
  name: 'hourly',
  lastSlotAt: NOW - 3 * HOUR,
  spec: routineSpec.parse({ cron: '0 * * * *', issue: { title: 'Look' }, ...spec }),
});
const LATEST = 'hourly-20260301-120000';
const busy = [view({ status: 'in_review', name: 'old' }), view()];

it.each([
  ['the latest slot', {}, {}, [`fired ${LATEST}`]],
  [
    'slots up to its cap',
    { catchUp: 'all', maxCatchUp: 2 },
    {},
    ['fired hourly-20260301-110000', `fired ${LATEST}`],
  ],
  ['a slot that is on time', { catchUp: 'none' }, { now: NOW + 300_000 }, [`fired ${LATEST}`]],
  ['no slot that was missed', { catchUp: 'none' }, { now: NOW + 300_001 }, ['skipped null']],
  ['a daily slot', { cron: '0 10 * * *' }, {}, ['fired hourly-20260301-100000']],
  ['nothing before a slot', {}, { now: NOW - 2.5 * HOUR }, []],
  ['nothing while paused', { paused: true }, {}, []],
  ['nothing while the fleet is paused', {}, { fleet: { paused: true } }, ['skipped null']],
  ['into work under way', {}, { earlier: busy }, ['coalesced fix']],
  ['nothing beside work under way', { overlap: 'skip' }, { earlier: busy }, ['skipped null']],
  ['beside work under way', { overlap: 'allow' }, { earlier: busy }, [`fired ${LATEST}`]],
  ['into an issue that has its name', {}, { taken: [LATEST] }, [`coalesced ${LATEST}`]],
  ['into work that is queued', {}, { earlier: [view({}, { queuedWake: wake() })] }, ['coalesced fix']],
  ['into work that is running', {}, { earlier: [view({ executionRunId: 'run-1' })] }, ['coalesced fix']],
  [
    'into work that is to be recovered',
    {},
    { earlier: [view({ status: 'in_progress' })] },
    ['coalesced fix'],
  ],
  [
    'nothing beside work under way, though its name is taken',
    { overlap: 'skip' },
    { earlier: busy, taken: [LATEST] },
    ['skipped null'],
  ],
])('a Routine fires %s', (_, spec, { earlier = [], taken = [], ...facts }, expected) => {
  const actions = fireRoutine(routine(spec), earlier, new Set(taken), world(facts));
  const slots = actions.flatMap(({ slot }) => (slot ? `${slot.outcome} ${slot.issue}` : []));
  const made = actions.flatMap(({ type, issue }) => (type === 'create_issue' ? `fired ${issue.name}` : []));
  expect(slots).toEqual(expected);
  expect(made).toEqual(expected.filter((slot) => slot.startsWith('fired')));
  expect(actions.at(-1).nextSlotAt).toBeGreaterThan(facts.now ?? NOW);
});

it('stores each slot with its issue, and then moves past them all', () => {
  const made = {
    type: 'create_issue',
    issue: { title: 'Look', origin: 'routine', routine: 'hourly', status: 'todo' },
  };
  const recorded = (slotAt) => ({ type: 'record_slot', slot: { slotAt } });
  expect(fireRoutine(routine({ catchUp: 'all' }), [], new Set(), world())).toMatchObject([
    ...[2, 1, 0].flatMap((hours) => [made, recorded(NOW - hours * HOUR)]),
    { type: 'advance_routine', lastSlotAt: NOW, nextSlotAt: NOW + HOUR },
  ]);
});

it.each([
  ['it was missed (catchUp: none)', { catchUp: 'none' }, [], { now: NOW + HOUR / 2 }],
  ['the fleet is paused', {}, [], { fleet: { paused: true } }],
  ['fix is still under way', { overlap: 'skip' }, busy, {}],
  ['fix is still under way', { overlap: 'coalesce' }, busy, {}],
])('records why a slot made no issue: %s (%j)', (reason, spec, earlier, facts) => {
  expect(fireRoutine(routine(spec), earlier, new Set(), world(facts))[0].reason).toBe(reason);
});

it('finds no more slots than it is asked for', () => {
  const { slots } = dueSlots({ cron: '0,1,2 11 * * *', timezone: 'UTC' }, NOW - 48 * HOUR, NOW, 2);
  expect(slots).toEqual([NOW - HOUR + 60_000, NOW - HOUR + 120_000]);
});

it('keeps the slot in the hour that spring skips, and has it once', () => {
  const schedule = { cron: '30 2 * * *', timezone: 'America/New_York' };
  const [skippedAt, slotAt] = [Date.parse('2026-03-08T07:00:00Z'), Date.parse('2026-03-08T07:30:00Z')];
  expect(dueSlots(schedule, skippedAt + 60_000, slotAt, 1).slots).toEqual([slotAt]);
  expect(dueSlots(schedule, slotAt, slotAt + 60_000, 1).slots).toEqual([]);
});

it('does not fire a paused Routine on request', () => {
  expect(fireOnce(routine({ paused: true }), [], 'now', world())).toMatchObject({
    outcome: 'skipped',
    actions: [],
  });
});

it('has one slot in the hour that autumn repeats, even when asked inside it', () => {
  const schedule = { cron: '30 1 * * *', timezone: 'America/New_York' };
  const [first, inRepeat] = [Date.parse('2026-11-01T05:30:00Z'), Date.parse('2026-11-01T06:45:00Z')];
  const nextSlotAt = Date.parse('2026-11-02T06:30:00Z');
  expect(dueSlots(schedule, first - HOUR, inRepeat, 1)).toEqual({ slots: [first], nextSlotAt });
  expect(dueSlots(schedule, first, inRepeat, 1)).toEqual({ slots: [], nextSlotAt });
});

it('makes no second issue for a slot that fired under a clock which was ahead', () => {
  expect(gist(fireRoutine(routine(), [], new Set(), world(), [NOW]))).toBe('advance_routine');
});

const ran = (id, seq, endedAt) => view({ name: id }, { lastRun: { id, seq, endedAt } });
const chainOf = (length) => ({ length, runId: 'run-1', issue: 'fix' });

it.each([
  ['is the first', null, [ran('run-1', 1, null)], 'create_issue', 0],
  ['follows a quiet time', chainOf(5), [view(), ran('run-2', 2, NOW - HOUR)], 'create_issue', 0],
  ['follows the same run', chainOf(5), [ran('run-1', 1, null)], 'create_issue', 5],
  ['follows a new run', chainOf(5), [ran('run-1', 1, NOW), ran('run-2', 2, NOW)], 'create_issue', 6],
  ['is one too many', chainOf(19), [ran('run-2', 2, NOW)], 'create_issue, block_issue', 20],
  ['comes after that', chainOf(20), [ran('run-2', 2, NOW), view({ status: 'blocked' })], '', 20],
  ['comes once a person has acted', chainOf(20), [ran('run-2', 2, NOW), view()], 'create_issue', 0],
  ['follows a run by two minutes', chainOf(5), [ran('run-2', 2, NOW - 120_000)], 'create_issue', 6],
  ['follows one by longer', chainOf(5), [ran('run-2', 2, NOW - 120_001)], 'create_issue', 0],
  [
    'comes while only another issue is blocked',
    chainOf(20),
    [ran('run-2', 2, NOW), view({ name: 'other', status: 'blocked' })],
    'create_issue',
    0,
  ],
])('counts a delivery that %s', (_, chain, recent, expected, length) => {
  const firing = boundChain({ ...routine(), chain }, fireOnce(routine(), [], 'new', world()), recent, NOW);
  expect([gist(firing.actions), firing.chain.length]).toEqual([expected, length]);
});

it('does not count a delivery that makes no issue', () => {
  const firing = fireOnce(routine({ paused: true }), [], 'new', world());
  expect(boundChain({ ...routine(), chain: chainOf(5) }, firing, [], NOW).chain).toEqual(chainOf(5));
});

it('does not count a delivery that joins work under way', () => {
  const firing = fireOnce(routine(), busy, 'new', world());
  expect(boundChain({ ...routine(), chain: chainOf(5) }, firing, [], NOW).chain).toEqual(chainOf(5));
});

it('says how to end a chain, and folds later deliveries into the issue that waits', () => {
  const deliver = (length, ...recent) =>
    boundChain(
      { ...routine(), chain: chainOf(length) },
      fireOnce(routine(), [], 'new', world()),
      [ran('run-2', 2, NOW), ...recent],
      NOW,
    );
  expect(deliver(19).actions.at(-1).comment).toMatch(
    /hourly may be firing itself: 20 deliveries.*raise maxChain.*reeve issue retry new$/s,
  );
  expect(deliver(20, view({ status: 'blocked' }))).toMatchObject({ outcome: 'coalesced', issue: 'fix' });
});
