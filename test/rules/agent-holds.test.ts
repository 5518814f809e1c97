import { expect, it } from 'vitest';
import { causeOf, forgive, judgeAgent, releaseLapsed } from '../../reconciler/rules/agent-faults.ts';
import { howHoldEnds } from '../../reconciler/rules/agent-holds.ts';
import { awaitsProbe, holdOn } from '../../reconciler/rules/availability.ts';
import { claimOf } from '../../reconciler/rules/placement.ts';
import { probeAfter, statedEnd } from '../../reconciler/rules/probes.ts';
import { retryAfter } from '../../reconciler/rules/retries.ts';
import { resumeAsProbe, resumeWithAgent, spareWork } from '../../reconciler/rules/spared-work.ts';
import { checkAtGate, freeSlots } from '../../reconciler/rules/start.ts';
import { fireTimer } from '../../reconciler/rules/timers.ts';
import { agent, call, config, fault, gist, host, issue, job, NOW, run, view, world } from './facts.ts';

const HOUR = 3_600_000;
const failed = (kind, code = 'broke', more = {}) => ({ class: kind, code, message: 'it broke', ...more });
const [LOGIN, SETUP, PLAIN] = [failed('auth'), failed('setup'), failed(undefined)];
const OUTAGE = failed('transient', 'provider_unavailable');
const limit = (retryAt) => failed('transient', 'rate_limited', { retryAt });
const held = (fields, spec = {}) => agent(spec, { holds: [fault(fields)], strikes: 1 });

const ended = ({ of = {}, ...rest } = {}) => ({
  ...{ job: job(), agent: agent(), steps: [], openCalls: [] },
  run: run({ startedAt: NOW, host: 'a', ...of }),
  locked: [issue({ lastRunId: 'run-1' })],
  ...rest,
});
const probing = (fields = {}) => ({ agent: held({ probe: 'run-1', ...fields }) });
const noIssue = { of: { issue: null }, locked: [] };
const advanced = { of: { evidence: 'progress' } };
const inStep = (kind) => ({
  of: { stepId: 's' },
  job: job({ spec: { steps: [{ name: 's', run: ['true'] }] } }),
  steps: [{ id: 's', kind }],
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
])('judges the agent of a run that %s', (_, failure, facts, expected) => {
  expect(judgeAgent(ended(facts), failure, world()).map(inWords).join(', ')).toBe(expected);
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
  [{ until: NOW + HOUR }, 'wait until 2026-03-01T13:00:00.000Z'],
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
  expect(chances(held({ probeAt: NOW }, spec))).toEqual([1, true, true]);
  for (const subject of [
    held({}, spec),
    held({ probeAt: NOW, probe: 'run-1' }, spec),
    held({ probeAt: NOW }, { ...spec, paused: true }),
  ])
    expect(chances(subject)).toEqual([0, false, false]);
  const atGate = (probe) => gist(checkAtGate(run(), held({ probe }), null, world(), {}));
  expect([atGate('run-1'), atGate(null)]).toEqual(['start_run', 'defer_run']);
});

it.each([
  ['is the first', {}, 'give_back_run, block_issue'],
  [
    'never started',
    { of: { startedAt: null }, agent: agent({ autoRecover: false }) },
    'give_back_run, block_issue',
  ],
  ['had advanced', advanced, 'block_issue'],
  ['is behind another', { agent: held({ issue: 'other' }) }, 'give_back_run, wake_agent issue_assigned'],
  ['has no issue', noIssue, 'give_back_run, wake_agent issue_assigned'],
  ['had advanced with no issue', { locked: [], of: { issue: null, evidence: 'progress' } }, ''],
  ['is unsafe to repeat', { agent: agent({ autoRecover: false }) }, ''],
  ['has a call open', { openCalls: [call()] }, ''],
])('spares work that meets a refused login and %s', (_, facts, expected) => {
  const subject = ended(facts);
  expect(gist(spareWork(subject, subject.locked[0], LOGIN, world()))).toBe(expected);
});

const USED_UP = { ...limit(), isUsageLimit: true };

it.each([
  ['a usage limit', USED_UP, {}, 'give_back_run, wake_agent issue_assigned'],
  ['one with an end', { ...USED_UP, retryAt: NOW + HOUR }, {}, 'wake_agent transient_retry, give_back_run'],
  ['one yet again', USED_UP, { job: job({ holdsCaused: 5 }) }, 'wake_agent transient_retry, give_back_run'],
  ['one after progress', USED_UP, advanced, 'wake_agent transient_retry'],
  ['a rate limit', limit(), {}, 'wake_agent transient_retry, give_back_run'],
  ['an outage', OUTAGE, {}, 'wake_agent transient_retry'],
])('goes on in one way with work that meets %s', (_, failure, facts, expected) => {
  const subject = ended(facts);
  const actions = [retryAfter, spareWork].flatMap((rule) =>
    rule(subject, subject.locked[0], failure, world()),
  );
  expect(gist(actions)).toBe(expected);
});

it('explains a block once, however often the issue serves as the probe', () => {
  const comments = [0, 1].map((holdsCaused) => {
    const subject = ended({ ...probing({ issue: 'fix' }), job: job({ holdsCaused }) });
    return spareWork(subject, subject.locked[0], SETUP, world()).at(-1).comment;
  });
  expect(comments).toEqual([expect.stringContaining('resumes by itself'), undefined]);
});

it('resumes only an issue that was blocked for its agent, and is safe to repeat', () => {
  const halted = (endsWithHold, fields = {}, rest = {}) =>
    view({ status: 'blocked', wait: { on: 'halt', endsWithHold }, ...fields }, rest);
  expect(gist(resumeWithAgent(halted(true), world()))).toBe('set_status todo');
  expect(resumeWithAgent(halted(true, {}, { agent: held() }), world())).toEqual([]);
  const stays = [
    halted(undefined),
    halted(true, { repeatRisk: 'restored' }),
    halted(true, {}, { agent: agent({ autoRecover: false }), lastRun: run({ startedAt: NOW }) }),
  ];
  expect(stays.flatMap((each) => resumeWithAgent(each, world()))).toEqual([]);
  expect(resumeAsProbe(stays, held())).toEqual([]);
  expect(gist(resumeAsProbe([...stays, halted(true)], held()))).toBe(
    'set_status todo, wake_agent issue_assigned',
  );
});

it('does not retry work with no issue once its job is spent', () => {
  expect(retryAfter(ended({ ...noIssue, job: job({ runsUsed: 20 }) }), undefined, limit(), world())).toEqual(
    [],
  );
});
