import { expect, it } from 'vitest';
import { causeOf, forgive, judgeAgent, releaseLapsed } from '../../reconciler/rules/agent-faults.ts';
import { howHoldEnds } from '../../reconciler/rules/agent-holds.ts';
import { awaitsProbe, holdOn } from '../../reconciler/rules/availability.ts';
import { claimOf } from '../../reconciler/rules/placement.ts';
import { probeAfter, statedEnd } from '../../reconciler/rules/probes.ts';
import { checkAtGate, freeSlots } from '../../reconciler/rules/start.ts';
import { fireTimer } from '../../reconciler/rules/timers.ts';
import { agent, config, fault, gist, host, job, NOW, run, world } from './facts.ts';
import {
  advanced,
  ended,
  failed,
  HOUR,
  held,
  heldUntil,
  LOGIN,
  limit,
  noIssue,
  OUTAGE,
  PLAIN,
  probing,
  SETUP,
} from './faults.ts';

const inStep = (kind) => ({
  of: { stepId: 's' },
  job: job({ spec: { steps: [{ name: 's', run: ['true'] }] } }),
  steps: [
    { id: 'earlier', kind: 'prompt' },
    { id: 's', kind },
  ],
});

it.each([
  ['login', LOGIN, {}],
  ['setup', SETUP, {}],
  ['limit', limit(), {}],
  ['outage', OUTAGE, {}],
  ['failing', PLAIN, noIssue],
  ['failing', PLAIN, probing({ cause: 'failing' })],
  [null, PLAIN, {}],
  [null, { ...SETUP, isOfIssue: true }, {}],
  [null, LOGIN, { job: job({ holdsCaused: 5 }) }],
  [null, failed('transient'), {}],
  [null, failed('transient'), { locked: [], of: { issue: null, evidence: 'progress' } }],
  [null, failed('stale_session'), noIssue],
  ['outage', failed('transient', 'remote_unavailable'), {}],
  ['outage', failed('transient', 'remote_unreachable'), {}],
  ['failing', failed('transient'), noIssue],
  [null, failed(undefined, 'cancelled'), noIssue],
  [null, failed(undefined, 'host_lost'), noIssue],
  [null, failed(undefined, 'rate_limited'), {}],
  [null, PLAIN, { of: { issue: null } }],
  [null, PLAIN, { locked: [] }],
  [null, PLAIN, probing({ cause: 'failing', probe: 'run-2' })],
])('finds the cause %s in %j', (cause, failure, facts) => {
  expect(causeOf(ended(facts), failure)).toBe(cause);
});

const inWords = ({ type, hold, strikes, isNews }) => {
  if (type === 'count_strikes') return `strikes ${strikes}`;
  return type === 'release_agent' ? 'release' : `${hold.cause} ${hold.probes}${isNews ? ' news' : ''}`;
};

it.each([
  ['meets a refused login', LOGIN, {}, 'strikes 1, login 0 news'],
  ['meets one outage', OUTAGE, {}, 'strikes 1'],
  ['meets an outage with an end', { ...OUTAGE, retryAt: NOW + 1 }, {}, 'strikes 1, outage 0 news'],
  ['meets a third outage', OUTAGE, { agent: agent({}, { strikes: 2 }) }, 'strikes 3, outage 0'],
  [
    'is a third failure with no issue',
    PLAIN,
    { ...noIssue, agent: agent({}, { strikes: 2 }) },
    'strikes 3, failing 0 news',
  ],
  ['probes in vain', LOGIN, probing(), 'strikes 2, login 1'],
  ['is the last probe', LOGIN, probing({ probes: 11 }), 'strikes 2, login 12 news'],
  [
    'probes, advances, and meets the fault anew',
    LOGIN,
    { ...probing({ probes: 7 }), ...advanced },
    'strikes 1, login 0 news',
  ],
  ['probes and meets a lesser fault', OUTAGE, probing(), 'release, strikes 2'],
  [
    'probes an outage in vain, after a run beside it succeeded',
    OUTAGE,
    { agent: agent({}, { holds: [fault({ cause: 'outage', probe: 'run-1', needsPerson: false })] }) },
    'strikes 1, outage 1',
  ],
  ['probes and succeeds', null, probing(), 'release, strikes 0'],
  ['probes and fails for its own reasons', PLAIN, probing(), 'release, strikes 0'],
  ['probes and is cancelled', failed(undefined, 'cancelled'), probing(), 'login 0'],
  ['probes with a step that never asks the provider', null, { ...probing(), ...inStep('run') }, 'login 0'],
  ['probes with a prompt step', null, { ...probing(), ...inStep('prompt') }, 'release, strikes 0'],
  [
    'probes with a step, as met the fault',
    null,
    { ...probing({ isOfStep: true }), ...inStep('run') },
    'release, strikes 0',
  ],
  ['began before the hold, and succeeds', null, { agent: held() }, 'strikes 0'],
  ['began before the hold, and fails alike', LOGIN, { agent: held() }, ''],
  [
    'began before the hold, and learns its end',
    limit(NOW + HOUR),
    { agent: held({ cause: 'limit', needsPerson: false }) },
    'limit 0 news',
  ],
  [
    'began before an edit',
    LOGIN,
    { of: { config: config({ adapter: { type: 'process', command: 'old' } }) } },
    '',
  ],
  ['probes and loses its host', failed(undefined, 'host_lost'), probing(), 'login 0'],
  ['probes and loses its process', failed(undefined, 'process_lost'), probing(), 'login 0'],
  ['probes and never starts', PLAIN, { ...probing(), of: { startedAt: null } }, 'login 0'],
  ['fails after progress', PLAIN, { ...advanced, agent: agent({}, { strikes: 2 }) }, 'strikes 0'],
  [
    'advances, and is a third failure with no issue',
    PLAIN,
    { locked: [], of: { issue: null, evidence: 'progress' }, agent: agent({}, { strikes: 2 }) },
    'strikes 3, failing 0 news',
  ],
  ['began before the hold, and learns of no end', limit(), { agent: held({ needsPerson: false }) }, ''],
  [
    'began before the hold, and learns of the same end',
    limit(NOW + HOUR),
    { agent: heldUntil(NOW + HOUR) },
    '',
  ],
  [
    'began before the hold, and learns of a later end',
    limit(NOW + HOUR),
    { agent: heldUntil(NOW + 1) },
    'limit 0',
  ],
  ['probes and loses its conversation', failed('stale_session', 'stale_session'), probing(), 'login 0'],
])('judges the agent of a run that %s', (_, failure, facts, expected) => {
  expect(judgeAgent(ended(facts), failure, world()).map(inWords).join(', ')).toBe(expected);
});

it('frees a hold for another probe when one shows nothing', () => {
  expect(judgeAgent(ended(probing()), failed(undefined, 'cancelled'), world())).toMatchObject([
    { type: 'hold_agent', hold: { probe: null } },
  ]);
});

it('stores which issue met the fault first, and when', () => {
  const first = { issue: 'first', since: NOW - HOUR };
  expect(judgeAgent(ended(), LOGIN, world()).at(-1)).toMatchObject({
    type: 'hold_agent',
    agent: 'ann',
    hold: { issue: 'fix', since: NOW, isOfStep: false },
  });
  expect(judgeAgent(ended(probing(first)), LOGIN, world()).at(-1).hold).toMatchObject(first);
});

it('holds a host for its login, whatever holds another', () => {
  const actions = judgeAgent(
    ended({ agent: held({ host: 'b' }) }),
    LOGIN,
    world({ hosts: [host('a'), host('b')] }),
  );
  expect(actions.at(-1).hold).toMatchObject({ cause: 'login', host: 'a' });
});

it("holds one host for its program, and every host for the provider's limit", () => {
  const shared = world({ hosts: [host('a'), host('b')] });
  const heldFor = (failure) => agent({}, { holds: [judgeAgent(ended(), failure, shared).at(-1).hold] });
  const slots = (subject) =>
    ['a', 'b'].map((name) => freeSlots(subject, { runs: [], host: name, capacity: null }, shared));
  expect([slots(heldFor(SETUP)), slots(heldFor(limit()))]).toEqual([
    [0, 1],
    [0, 0],
  ]);
  expect(holdOn(heldFor(SETUP), shared)).toBeNull();
  expect(claimOf('a', heldFor(SETUP), shared)).toMatchObject({ keepers: ['b'], finishers: [] });
  expect(claimOf('b', heldFor(SETUP), shared)).toMatchObject({ keepers: [], finishers: ['a'] });
  expect(holdOn(heldFor(SETUP), world({ hosts: [host('a')] })).why).toBe(
    'agent ann cannot start on host a: it broke',
  );
});

it.each([
  [undefined, null],
  [NOW + 40 * 24 * HOUR, NOW + 40 * 24 * HOUR],
  [NOW * 1000, null],
  [NOW - 5000, NOW + 10_000],
  [NOW - HOUR, null],
  [NOW, NOW + 10_000],
  [NOW - 60_000, NOW + 10_000],
])('takes the stated time %s as %s', (retryAt, expected) => {
  expect(statedEnd({ retryAt }, { startedAt: NOW }, NOW)).toBe(expected);
});

it('probes ever more rarely, and then no more', () => {
  const minutes = (probes, facts, stated = null) =>
    (probeAfter({ cause: 'limit' }, stated, probes, world(facts)).probeAt - NOW) / 60_000;
  expect([0, 3, 4, 5, 11].map((probes) => minutes(probes))).toEqual([2, 120, 240, 480, 1440]);
  expect(minutes(0, { fleet: { transientRetryDelaysSec: [] } })).toBe(2);
  expect([2, 4].map((probes) => minutes(probes, {}, NOW + 60_000))).toEqual([1, 10]);
  expect(probeAfter({ cause: 'limit' }, NOW + 1, 12, world())).toEqual({
    until: null,
    probeAt: null,
    needsPerson: true,
  });
});

it.each([
  [{ cause: 'limit' }, null, 3, false],
  [{ cause: 'limit' }, null, 4, true],
  [{ cause: 'limit', isUsageLimit: true }, null, 0, true],
  [{ cause: 'limit', isUsageLimit: true }, NOW + HOUR, 5, false],
  [{ cause: 'login' }, null, 0, true],
])('for %j, with the end %s, after %i probes, needs a person: %s', (failure, stated, probes, expected) => {
  expect(probeAfter(failure, stated, probes, world()).needsPerson).toBe(expected);
});

it.each([
  [{ until: NOW + HOUR }, 'wait until 2026-03-01T13:00:00.000Z, or sooner: reeve resume ann'],
  [{ needsPerson: false }, 'wait (one run tries it again at 2026-03-01T12:01:00.000Z)'],
  [{ probeAt: NOW }, 'its next run'],
  [{ probe: 'run-1' }, 'run-1 is trying'],
  [{ probeAt: null, probes: 12 }, '12 times, and has stopped'],
])('says how a hold with %j ends', (fields, expected) => {
  expect(howHoldEnds('ann', fault(fields), NOW)).toContain(expected);
});

it('ends a hold at its stated time, or when it is forgiven', () => {
  const lapsed = [NOW, NOW + 1, null].map((until) => gist(releaseLapsed(held({ until }), world())));
  expect(lapsed).toEqual(['release_agent', '', '']);
  expect([
    gist(forgive(held(), 'edited')),
    forgive(agent(), 'edited'),
    releaseLapsed(agent(), world()),
  ]).toEqual(['release_agent, count_strikes', [], []]);
});

it('lets through one probe, when it is due, and no other run', () => {
  const spec = { maxConcurrentRuns: 4, heartbeat: { intervalSec: 1 } };
  const later = world({ now: NOW + 1000 });
  const chances = (subject) => [
    freeSlots(subject, { runs: [], host: 'a', capacity: null }, later),
    awaitsProbe(subject, later),
    fireTimer(subject, false, later).length > 0,
  ];
  expect(chances(held({ probeAt: NOW + 1000 }, spec))).toEqual([1, true, true]);
  for (const subject of [
    held({}, spec),
    held({ probeAt: null }, spec),
    held({ probeAt: NOW, probe: 'run-1' }, spec),
    held({ probeAt: NOW }, { ...spec, paused: true }),
  ])
    expect(chances(subject)).toEqual([0, false, false]);
  const atGate = (probe) => gist(checkAtGate(run(), held({ probe }), null, world(), {}));
  expect([atGate('run-1'), atGate(null)]).toEqual(['start_run', 'defer_run']);
});
