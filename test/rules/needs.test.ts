import { expect, it } from 'vitest';
import { looseCauses } from '../../reconciler/rules/loose-work.ts';
import { followWaits, standingOf, verdictOn } from '../../reconciler/rules/needs.ts';
import { agent, call, host, job, NOW, run, unknownCall, view, waitingOn, wake, world } from './facts.ts';

const DAY = 24 * 60 * 60 * 1000;
let seq = 0;
const one = (name, fields = {}, rest = {}) =>
  view({ seq: seq++, name, parent: null, updatedAt: NOW, ...fields }, rest);
const after = (name, blockers, fields = {}, status = 'todo') =>
  one(name, { awaitsBlockers: true, ...fields }, { blockers: blockers.map((name) => ({ name, status })) });
const rests = (name, rest = {}) => one(name, {}, { lastRun: run({ status: 'succeeded' }), ...rest });

const NOBODY = { assigneeAgent: null };
const LIVE = { executionRunId: 'run-1' };
const timer = (spec = {}, fields = {}) => agent({ heartbeat: { intervalSec: 60 }, ...spec }, fields);
const fault = (fields = {}) => ({
  holds: [
    {
      cause: 'login',
      error: '401',
      host: null,
      until: null,
      probe: null,
      probeAt: null,
      needsPerson: true,
      ...fields,
    },
  ],
});

function follow(views, loose = {}, facts = {}) {
  const none = {
    agents: [],
    wokenAgents: new Set(),
    openCalls: [],
    idleJobs: new Set(),
    pendingApprovals: [],
    unsent: [],
  };
  const standings = views.map((each) => standingOf(each, world(facts)));
  const ends = followWaits(standings, looseCauses({ ...none, ...loose }, world(facts)));
  const gist = (cause) => [`${cause.need.kind} ${cause.need.name}`, ...ends.behind(cause)].join(' < ');
  return {
    needs: ends.needs.map(gist),
    delays: ends.delays.map(gist),
    causes: ends.needs,
    whys: ends.needs.map(({ need }) => need.why),
    verdict: (name) =>
      verdictOn(
        standings.find((each) => each.name === name),
        ends,
      ),
  };
}

it.each([
  ['has no assignee', NOBODY],
  ["is a person's", { ...NOBODY, assigneeUser: 'pat' }],
  ['is in the backlog', { status: 'backlog' }],
  ['has waited a day for an outside system', { ...NOBODY, ...waitingOn('external'), updatedAt: NOW - DAY }],
])("names once an issue that %s, and only while an agent's work waits for it", (_, fields) => {
  const root = one('root', fields);
  const { needs, verdict } = follow([
    root,
    after('a', ['root'], NOBODY),
    after('b', ['a']),
    after('c', ['root', 'a']),
  ]);
  expect(needs).toEqual(['issue root < a < c < b']);
  expect(verdict('b')).toMatchObject({
    outlook: { needsPerson: true, next: expect.stringContaining('needed at issue root') },
    remedy: null,
  });
  expect(
    follow([root, after('a', ['root'], NOBODY), after('b', ['root'], { status: 'backlog' })]).needs,
  ).toEqual([]);
});

it('is content with waits that end at a run, and sees the one blocker that does not', () => {
  const views = [one('live', LIVE), after('a', ['live']), after('b', ['a', 'live'])];
  expect(follow(views).needs).toEqual([]);
  expect(follow([...views, one('lost', NOBODY), after('c', ['b', 'lost'])]).needs).toEqual([
    'issue lost < c',
  ]);
});

it('names a cancelled blocker once', () => {
  const { needs, verdict } = follow(['a', 'b'].map((name) => after(name, ['gone'], {}, 'cancelled')));
  expect([needs, verdict('b').remedy]).toEqual([['issue a < b'], { type: 'reopen', blocker: 'gone' }]);
});

it('names two cancelled blockers apart', () => {
  const views = ['a', 'b'].map((name) => after(name, [`before-${name}`], {}, 'cancelled'));
  expect(follow(views).needs).toEqual(['issue a', 'issue b']);
});

it("names a review and a cycle though no agent's work waits for them", () => {
  const views = [
    one('r', { ...NOBODY, status: 'in_review' }),
    after('a', ['b'], NOBODY),
    after('b', ['a'], NOBODY),
  ];
  const { needs, causes } = follow(views);
  expect(needs).toEqual(['issue r', 'issue a < b']);
  expect(causes[1]).toMatchObject({
    isUnannounced: true,
    need: { next: expect.stringContaining('issue unblock') },
  });
});

it('names each cycle once, for its oldest issue, whichever way it is entered', () => {
  const { needs, whys, verdict } = follow([
    ...[
      after('in', ['b']),
      after('a', ['live', 'b']),
      after('b', ['a']),
      one('live', LIVE),
      after('late', ['a']),
    ],
    ...[rests('parent', { hasOpenChildren: true }), after('child', ['parent'], { parent: 'parent' })],
  ]);
  expect(needs).toEqual(['issue a < b < late < in', 'issue parent < child']);
  expect(whys[0]).toContain('a -> b -> a');
  expect(verdict('a').outlook.next).toContain('a person is needed (these wait');
});

it('follows 10,000 issues in one chain, and in one ring', () => {
  const shared = after('any', []);
  const ring = Array.from({ length: 10_000 }, (_, n) => ({
    ...shared,
    issue: { ...shared.issue, seq: n, name: `i${n}` },
    blockers: [{ name: `i${(n + 1) % 10_000}`, status: 'todo' }],
  }));
  expect(follow(ring).whys).toEqual([expect.stringContaining('i6 -> 9993 more -> i0')]);
  expect(follow([one('i0', NOBODY), ...ring.slice(1)]).verdict('i1').outlook.next).toContain('at issue i0');
});

it('follows a resting issue to its children, or else to a timer that can take it', () => {
  const parent = (rest = {}) => rests('p', { hasOpenChildren: true, ...rest });
  const deaf = agent({ heartbeat: { wakeOnAutomation: false } });
  const steps = job({ spec: { steps: [{ name: 'go', run: ['true'] }] } });
  expect(follow([parent(), one('c', { parent: 'p', ...LIVE })]).needs).toEqual([]);
  expect(follow([parent()]).needs).toEqual([]);
  expect(follow([parent(), one('c', { parent: 'p', ...NOBODY })]).needs).toEqual(['issue c < p']);
  expect(follow([parent({ agent: deaf }), one('c', { parent: 'p', ...LIVE })]).needs).toEqual(['issue p']);
  expect(follow([rests('r', { agent: timer(), job: steps })]).needs).toEqual(['issue r']);
  expect(follow([rests('r', { agent: timer({}, fault()) })]).needs).toEqual(['agent ann < r']);
});

it.each([
  ['its budget', ['budget ann'], [], agent({ budget: { monthlyUsd: 1 } }), { spend: { ann: 1 } }],
  [
    "the fleet's budget",
    ['budget null'],
    [],
    agent(),
    { spend: { bo: 1 }, fleet: { budget: { monthlyUsd: 1 } } },
  ],
  ['a refused login', ['agent ann'], [], agent({}, fault()), {}],
  ['the lack of a host', ['agent ann'], [], agent({ hostSelector: { gpu: 'yes' } }), { hosts: [host('a')] }],
  ['a limit with an end', [], ['agent ann'], agent({}, fault({ until: NOW + DAY, needsPerson: false })), {}],
  ['its pause', [], ['agent ann'], agent({ paused: true }), {}],
  ["the fleet's pause", [], ['agent null'], agent(), { fleet: { paused: true } }],
])('names an agent held by %s once, with or without issues', (_, needs, delays, ann, facts) => {
  const queued = ['a', 'b'].map((name) => one(name, {}, { agent: ann, queuedWake: wake() }));
  const behind = (causes) => causes.map((cause) => `${cause} < a < b < c`);
  expect(follow([...queued, after('c', ['a'])], { agents: [ann] }, facts)).toMatchObject({
    needs: behind(needs),
    delays: behind(delays),
  });
  expect(follow([], { agents: [ann], wokenAgents: new Set(['ann']) }, facts)).toMatchObject({
    needs,
    delays,
  });
});

it.each([
  ['a refused login', ['agent ann'], agent({}, fault())],
  ['its budget', ['budget ann'], agent({ budget: { monthlyUsd: 1 } })],
  ['its pause', [], agent({ paused: true })],
])('lists first an agent that %s holds, if that needs a person with no work waiting', (_, needs, ann) => {
  const ends = follow([one('x', { status: 'in_review' })], { agents: [ann] }, { spend: { ann: 1 } });
  expect(ends).toMatchObject({ needs: [...needs, 'issue x'], delays: [] });
});

it("puts the issue that met its agent's fault behind the agent, and no other that is blocked", () => {
  const wait = (name) => ({ ...waitingOn('halt').wait, endsWithHold: name === 'a' });
  const halted = (name) =>
    one(name, { status: 'blocked', wait: wait(name) }, { agent: agent({}, fault({ issue: 'a' })) });
  expect(follow([halted('b'), halted('a')]).needs).toEqual(['agent ann < a', 'issue b']);
});

it('leaves a resting issue whose job is spent to the next pass, which blocks it', () => {
  const spent = job({ spec: { budgets: { maxRuns: 1 } }, runsUsed: 1 });
  const { outlook } = follow([rests('r', { agent: timer(), job: spent })]).verdict('r');
  expect(outlook.next).toBe('the next pass blocks it and asks a person');
});

it('gives an outside system a day', () => {
  const waited = (ms) => follow([one('x', { ...waitingOn('external'), updatedAt: NOW - ms })]);
  expect(waited(DAY - 1)).toMatchObject({ needs: [], delays: ['issue x'] });
  expect(waited(DAY)).toMatchObject({ needs: ['issue x'], delays: [] });
});

it('lists the calls and approvals that no issue speaks of, and no program will come back for', () => {
  const [named, apart] = ['ap-1', 'ap-2'].map((id) => ({ id, question: 'Pay?', callId: 'call-9' }));
  const own = (id, jobId, fields = {}) => unknownCall('verify', { id, jobId, sender: 'caller', ...fields });
  const openCalls = [
    ...[unknownCall('person'), unknownCall('person', { id: 'call-2' }), own('call-3', 'idle')],
    ...[
      own('call-4', 'busy'),
      own('call-5', 'idle', { retryAt: NOW }),
      own('call-6', 'idle', { sender: 'reeve' }),
    ],
    call({ id: 'call-7', jobId: 'idle', sender: 'caller' }),
  ];
  const views = [
    one('a', {}, { pendingApprovals: [named] }),
    one('b', waitingOn('call', 'call-1'), { openCalls: [openCalls[0]] }),
  ];
  const loose = {
    openCalls,
    idleJobs: new Set(['idle']),
    pendingApprovals: [named, apart],
    unsent: [{ ...apart, id: 'ap-3' }],
  };
  expect(follow(views, loose).needs).toEqual([
    'issue a',
    'issue b',
    'call call-2',
    'call call-3',
    'approval ap-2',
    'call call-9',
  ]);
});

const asked = { id: 'ap-1', agent: 'ann', question: 'Pay?', callId: 'call-1' };
const inDoubt = (settler, fields) => ({ openCalls: [unknownCall(settler, { jobId: 'idle', ...fields })] });

it.each([
  [{ pendingApprovals: [asked] }, /^ann asks: Pay\?; reeve approve ap-1, or reeve reject ap-1$/, false],
  [
    { unsent: [asked] },
    /since it was approved.*; wake it again with: reeve approve ap-1, or call it off/,
    true,
  ],
  [inDoubt('person'), /call of send, in idle, is unknown: it broke; check with the provider/, false],
  [inDoubt('verify', { sender: 'caller' }), /; run its program again for that job, or check with/, true],
])('says what to do about a call or approval of no issue (%#)', (loose, words, isUnannounced) => {
  const [cause] = follow([], { idleJobs: new Set(['idle']), ...loose }).causes;
  expect(`${cause.need.why}; ${cause.need.next}`).toMatch(words);
  expect([cause.urgency, cause.isUnannounced ?? false]).toEqual(['now', isUnannounced]);
});
