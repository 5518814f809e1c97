import { expect, it } from 'vitest';
import { checkAtGate, freeSlots, startRuns, whyNoRun } from '../../reconciler/rules/start.ts';
import { configOfRun } from '../../reconciler/rules/steps.ts';
import { agent, call, config, gist, job, run, view, waitingOn, wake, world } from './facts.ts';

const load = (fields = {}) => ({ runs: [], host: 'a', capacity: null, ...fields });
const runs = [
  { agent: 'ann', host: 'a' },
  { agent: 'bo', host: 'b' },
  { agent: 'bo', host: 'b' },
];

it.each([
  ['the agent', 4, {}, {}],
  ['the fleet', 1, {}, { fleet: { maxConcurrentRuns: 4 } }],
  ['the only host', 0, { capacity: 3 }, {}],
  ['one host of two', 1, { capacity: 2 }, { hosts: [] }],
  ['a pause', 0, {}, { fleet: { paused: true } }],
])('%s leaves room for %i runs', (_, slots, own, facts) => {
  expect(freeSlots(agent({ maxConcurrentRuns: 5 }), load({ runs, ...own }), world(facts))).toBe(slots);
});

it('gives slots by priority and then age, and one to an issue', () => {
  const wakes = [
    [5, 3, null],
    [4, 2, null],
    [3, 2, 'fix'],
    [2, 2, 'fix'],
    [9, 0, null],
  ];
  const due = wakes.map(([seq, rank, issue]) => ({
    wake: wake({ seq, rank, issue, taskKey: `task-${seq}` }),
    view: issue && view(),
    openCalls: [],
  }));
  const actions = startRuns([{ agent: agent(), due }], load({ capacity: 3 }), world(), 'me');
  expect(actions).toMatchObject([9, 2, 4].map((seq) => ({ type: 'queue_run', wake: { seq } })));
});

it("starts one of a task's wakes, and drops a timer's once its work has gone", () => {
  const due = [1, 2].map((seq) => ({
    wake: wake({ seq, issue: null, source: 'timer' }),
    view: null,
    openCalls: [],
  }));
  const start = (isIdle) => gist(startRuns([{ agent: agent(), isIdle, due }], load(), world(), 'me'));
  expect([start(false), start(true)]).toEqual(['queue_run', 'skip_wake, skip_wake']);
});

it("starts an idle agent's other wakes, beside another agent's of the same task key", () => {
  const queue = (name) => ({
    agent: agent({}, { name }),
    isIdle: true,
    due: [{ wake: wake({ agent: name, issue: null, taskKey: 'same' }), view: null, openCalls: [] }],
  });
  expect(gist(startRuns(['ann', 'bo'].map(queue), load(), world(), 'me'))).toBe('queue_run, queue_run');
});

it.each([
  [{ status: 'unknown', settler: 'person' }, 'skip_wake'],
  [{ status: 'unknown', settler: 'verify', retryAt: 1 }, 'skip_wake'],
  [{ status: 'running' }, 'queue_run'],
])('a wake of a job with no issue and the call %j leads to %s', (fields, action) => {
  const due = [{ wake: wake({ issue: null, jobId: 'job-1' }), view: null, openCalls: [call(fields)] }];
  expect(gist(startRuns([{ agent: agent(), due }], load(), world(), 'me'))).toBe(action);
});

const used = (budgets, fields) => ({ job: job({ spec: { budgets }, ...fields }) });
const nextStep = { status: 'ready' };
const deaf = agent({ heartbeat: { wakeOnAssignment: false } });
const HALTS = 'skip_wake, block_issue';

it.each([
  ['does not accept assignment wakes', { agent: deaf }, 'issue_assigned', 'skip_wake'],
  ['it is assigned', { agent: deaf, ...used({ maxRuns: 1 }, { runsUsed: 1 }) }, 'next_step', 'queue_run'],
  ['(maxRuns)', used({ maxRuns: 1 }, { runsUsed: 1 }), 'continuation', HALTS],
  ['(maxWallclockMinutes)', used({ maxWallclockMinutes: 1 }, { runningMs: 60_000 }), 'next_step', HALTS],
  ['it is assigned', used({ maxToolCalls: 2 }, { callsUsed: 2 }), 'continuation', 'queue_run'],
  ['(maxToolCalls)', used({ maxToolCalls: 2 }, { callsUsed: 3 }), 'continuation', HALTS],
  ['(maxCostUsd)', used({ maxCostUsd: 1 }, { costUsd: 1 }), 'continuation', HALTS],
  ['it is assigned', { nextStep, ...used({ maxSteps: 2 }, { stepsUsed: 1 }) }, 'next_step', 'queue_run'],
  ['(maxSteps)', { nextStep, ...used({ maxSteps: 2 }, { stepsUsed: 2 }) }, 'next_step', HALTS],
  ['it is assigned', used({ maxCostUsd: 0 }), 'continuation', 'queue_run'],
  ['waits for a, b', { blockers: [{ name: 'a' }, { name: 'b' }] }, 'issue_assigned', 'skip_wake'],
  [
    'it is assigned',
    { nextStep: { status: 'failed' }, ...used({ maxSteps: 2 }, { stepsUsed: 2 }) },
    'continuation',
    'queue_run',
  ],
])('checks a wake again before it starts: %s', (words, rest, reason, expected) => {
  const its = view({}, rest);
  const actions = startRuns(
    [{ agent: its.agent, due: [{ wake: wake({ reason }), view: its }] }],
    load(),
    world(),
    'me',
  );
  expect([gist(actions), actions[0].reason]).toEqual([expected, expect.stringContaining(words)]);
});

it.each([
  ['issue fix is done', { status: 'done' }, {}],
  ['issue fix is in the backlog', { status: 'backlog' }, {}],
  ['issue fix is unassigned and in_review', { assigneeAgent: null, status: 'in_review' }, {}],
  ['issue fix is assigned to pat', { assigneeAgent: null, assigneeUser: 'pat' }, {}],
  ['issue fix waits for first', {}, { blockers: [{ name: 'first' }] }],
  ['issue fix waits for approval ap-1', {}, { pendingApprovals: [{ id: 'ap-1' }] }],
  ['issue fix waits for call-1 (send), which is running', {}, { openCalls: [call()] }],
  ['issue fix is blocked until a person retries it', waitingOn('halt'), {}],
  ['issue fix was blocked by a person or git', waitingOn('external'), {}],
  ['issue fix was put in review by a person or git', { status: 'in_review' }, {}],
  [null, { status: 'in_review', statusByRun: true }, {}],
  [null, { assigneeAgent: null }, {}],
  [null, {}, { openCalls: [call({ status: 'unknown', sender: 'caller' })] }],
  ['issue fix waits for call-1 (send), which is running', {}, { openCalls: [call({ sender: 'caller' })] }],
  [
    'issue fix waits for call-1 (send), which is unknown',
    {},
    { openCalls: [call({ status: 'unknown', sender: 'caller', settler: 'person' })] },
  ],
])('keeps an agent off an issue because: %s', (why, fields, rest) => {
  expect(whyNoRun(view(fields, rest), 'ann', false)).toBe(why);
});

it.each([
  ['start_run', {}, agent(), null],
  ['stop_run', { source: 'on_demand' }, agent(), view(waitingOn('halt'))],
  ['stop_run', {}, agent(), view(waitingOn('halt'))],
  ['defer_run', {}, agent({ paused: true }), view()],
  ['', { stopRequest: 'cancelled' }, agent(), view()],
])('decides %j at the gate, for a run with %j', (expected, fields, its, issueView) => {
  expect(gist(checkAtGate(run(fields), its, issueView, world(), { handle: 'h', tokenHash: 't' }))).toBe(
    expected,
  );
});

const own = config({
  completion: 'report',
  adapter: { type: 'process', command: 'sh', timeoutSec: 600, env: { A: 'b' } },
});
const steps = [
  { name: 'ask', prompt: 'Think' },
  { name: 'build', run: ['make', 'all'] },
  { name: 'mail', tool: 'send', args: { to: 'pat' } },
  { name: 'ping', tool: 'send' },
];

it.each([
  [0, 'sh', ['A']],
  [1, 'make all', ['A']],
  [2, 'reeve call send --args {"to":"pat"}', ['REEVE_WAIT_SEC']],
  [3, 'reeve call send --args {}', ['REEVE_WAIT_SEC']],
  [null, 'true', ['REEVE_WAIT_SEC']],
])('runs step %s as: %s', (position, line, variables) => {
  const step = position === null ? null : { position };
  const { adapter, completion } = configOfRun(own, job({ spec: { steps } }), step);
  expect([adapter.command, ...adapter.args].join(' ')).toBe(line);
  expect([Object.keys(adapter.env), completion]).toEqual([variables, 'exit']);
  expect(adapter).toMatchObject({ type: 'process', cwd: '.' });
});

it('runs a job with no RunSpec as its agent is declared', () => {
  expect(configOfRun(own, job(), null)).toEqual(own);
});

it.each([
  [600, 0, 600],
  [600, 89, 60],
  [0, 0, 5400],
  [600, 91, 0.001],
])('cuts a timeout of %i s, after %i of 90 minutes, to %d s', (timeoutSec, minutes, expected) => {
  const spec = { ...own, adapter: { ...own.adapter, timeoutSec } };
  expect(configOfRun(spec, job({ spec: {}, runningMs: minutes * 60_000 }), null).adapter.timeoutSec).toBe(
    expected,
  );
});
