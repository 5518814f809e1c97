import { expect, it } from 'vitest';
import { canResume } from '../../reconciler/rules/sessions.ts';
import { neverRan, settle } from '../../reconciler/rules/settle.ts';
import { agent, call, config, gist, issue, job, NOW, run, waitingOn, world } from './facts.ts';

/** Ends run-1, which has its issue checked out unless the case says otherwise. */
function end({ of = {}, held = {}, result = {}, ...rest }) {
  const locked = [issue({ status: 'in_progress', checkoutRunId: 'run-1', lastRunId: 'run-1', ...held })];
  const ending = { run: run(of), job: job(), agent: agent(), locked, steps: [], openCalls: [], ...rest };
  const [first, ...after] = settle(ending, { ...neverRan(null), ...result }, world());
  return { ...first.ending, after, next: gist(after) };
}

const reports = (evidence) => ({ config: config({ completion: 'report' }), evidence });
const fails = (kind, fields = {}) => ({
  failure: { code: 'broke', message: 'it broke', class: kind, ...fields },
});
const step = (id, status, fields = {}) => ({ id, name: id, status, kind: 'run', runId: 'run-1', ...fields });
const inStep = (...steps) => ({ of: { stepId: 'a' }, steps });
const recorded = [step('a', 'running', { kind: 'recorded' })];
const unsafe = { of: { startedAt: 1 }, agent: agent({ autoRecover: false }), result: fails() };
const refused = (...names) => ({ refusedHosts: names.map((allow) => ({ host: `${allow}:443`, allow })) });
const delivery = { request: { runId: 'run-1' } };
const conversation = { sessionId: 's-1' };

it.each([
  ['finishes its issue', {}, { status: 'succeeded', liveness: 'completed', next: 'set_status done' }],
  ['has no issue', { locked: [] }, { liveness: 'completed', next: '' }],
  [
    'fails',
    { result: { ...fails(), endedAt: 7 } },
    { status: 'failed', errorCode: 'broke', endedAt: 7, next: '' },
  ],
  [
    'fails after a refusal',
    { result: { ...fails(), ...refused('a', 'a') } },
    { error: 'it broke (it was refused a, which isolation.network lacks)' },
  ],
  [
    'times out after many refusals',
    { result: { timedOut: true, ...refused('a', 'b', 'c', 'd') } },
    { error: expect.stringContaining('refused a, b, c and more,') },
  ],
  ['succeeds after a refusal', { result: refused('a') }, { error: null, ...refused('a') }],
  [
    'falls silent',
    { of: { signalled: { verdict: 'silent' } } },
    { status: 'timed_out', errorCode: 'silent' },
  ],
  [
    'meets its deadline after it closed',
    { result: { timedOut: true, hadClosed: true } },
    { status: 'succeeded' },
  ],
  ['times out by itself', { result: { timedOut: true } }, { status: 'timed_out', errorCode: 'timeout' }],
  [
    'is cancelled',
    { of: { signalled: { verdict: 'cancelled' } } },
    { status: 'cancelled', error: 'cancelled' },
  ],
  [
    'is cancelled in the queue',
    { of: { status: 'queued', stopRequest: 'no' } },
    { status: 'cancelled', errorCode: 'cancelled', error: 'no' },
  ],
  ['ends before it can be stopped', { of: { stopRequest: 'no' } }, { status: 'succeeded' }],
  [
    'misses an output',
    { result: { unmet: ['no a', 'no b'] } },
    { errorCode: 'incomplete', error: 'no a; no b', next: '' },
  ],
  ['leaves a call open', { openCalls: [call()] }, { error: 'call-1 (send) is running', next: '' }],
  [
    'has a step after its own',
    inStep(step('a', 'running'), step('b', 'ready')),
    { liveness: 'advanced', next: 'end_step succeeded, wake_agent next_step' },
  ],
  [
    'failed its own step',
    inStep(step('a', 'failed', { error: 'no' })),
    { error: 'step a failed: no', next: '' },
  ],
  [
    'exits inside a step that it recorded',
    { steps: recorded },
    { errorCode: 'incomplete', next: 'end_step failed' },
  ],
  ['fails, and may not be repeated', unsafe, { after: [{ type: 'hold_issue', risk: 'no_recovery' }] }],
  [
    'fails so after a person has blocked its issue',
    { ...unsafe, held: { status: 'blocked', wait: { on: 'person' }, statusByRun: false } },
    { after: [{ type: 'hold_issue', risk: 'no_recovery' }] },
  ],
  [
    'fails so after it has asked a question',
    { ...unsafe, held: { status: 'blocked', wait: { on: 'person' }, statusByRun: true } },
    { next: '' },
  ],
  [
    'may not be repeated, and exits 0 after Reeve has halted its issue',
    { ...unsafe, result: {}, held: { status: 'blocked', wait: { on: 'halt' }, checkoutRunId: null } },
    { after: [{ type: 'hold_issue', risk: 'no_recovery' }] },
  ],
  ['fails so before it starts', { ...unsafe, of: {} }, { next: '' }],
  [
    'fails so with a call for a person',
    { ...unsafe, openCalls: [call({ settler: 'person' })] },
    { next: '' },
  ],
  ['fails so after its issue was reassigned', { ...unsafe, held: { lastRunId: null } }, { next: '' }],
  ['is silent', { of: reports('none') }, { liveness: 'empty' }],
  ['only talks', { of: reports('none'), result: { hasOutput: true } }, { liveness: 'no_progress' }],
  ['only comments', { of: reports('activity') }, { liveness: 'no_progress' }],
  ['makes progress', { of: reports('progress') }, { liveness: 'advanced', next: '' }],
  [
    'reports done',
    { of: reports('activity'), held: { status: 'done', checkoutRunId: null }, steps: recorded },
    { liveness: 'completed', next: 'end_step failed' },
  ],
  [
    'asks for a review',
    { of: reports('activity'), held: { status: 'in_review' }, steps: recorded },
    { liveness: 'completed', after: [{ status: 'blocked', reason: 'waits for a review' }] },
  ],
  [
    'reports a wait',
    { of: reports('activity'), held: waitingOn('person'), steps: recorded },
    { liveness: 'blocked', after: [{ type: 'end_step', status: 'blocked', reason: 'an answer' }] },
  ],
  [
    'stops inside a step',
    { of: reports('activity'), steps: recorded },
    { after: [{ status: 'failed', reason: 'its run ended first' }] },
  ],
  [
    'had a conversation',
    { result: { ...fails(), conversation } },
    { sessionId: 's-1', after: [{ type: 'keep_session', conversation }] },
  ],
  [
    'had one that was reset',
    { of: { forgetsSession: true }, result: { ...fails(), conversation } },
    { next: '' },
  ],
  [
    'lost its conversation',
    { result: fails('stale_session') },
    { next: 'keep_session, wake_agent fresh_session' },
  ],
  [
    'lost a fresh one',
    { of: { reason: 'fresh_session' }, result: fails('stale_session') },
    { after: [{ conversation: null }] },
  ],
  [
    'has only finished and recorded steps beside its own',
    inStep(step('z', 'succeeded'), step('a', 'running'), step('r', 'failed', { kind: 'recorded' })),
    { next: 'end_step succeeded, set_status done' },
  ],
  [
    'finds a step that an earlier run recorded and left',
    { steps: [step('r', 'running', { kind: 'recorded', runId: 'run-0' })] },
    { next: 'set_status done' },
  ],
  [
    'ends its last step, and misses an output',
    { ...inStep(step('a', 'running')), result: { unmet: ['no a'] } },
    { error: 'no a', next: 'end_step succeeded' },
  ],
  [
    'leaves two calls open in its step',
    { ...inStep(step('a', 'running')), openCalls: [call(), call({ id: 'call-2' })] },
    { error: 'call-1 (send) is running; call-2 (send) is running', next: 'end_step failed' },
  ],
  [
    'fails for a time that its provider states',
    { result: fails('transient', { retryAt: NOW + 1 }) },
    { liveness: 'failed', failure: 'transient', retryAt: NOW + 1 },
  ],
  ['fails in the queue', { of: { status: 'queued' }, result: fails() }, { status: 'failed' }],
  [
    'fails in a step',
    { ...inStep(step('a', 'running')), result: fails() },
    { after: [{ type: 'end_step', status: 'failed', reason: 'it broke' }] },
  ],
  [
    'fails in a step after it reported done',
    { ...inStep(step('a', 'running')), held: { status: 'done' }, result: fails() },
    { next: 'end_step succeeded' },
  ],
  [
    'has lost its issue, and fails in a step',
    { ...inStep(step('a', 'running')), locked: [], result: fails() },
    { next: 'end_step failed' },
  ],
  ['may not be repeated, and succeeds', { ...unsafe, result: {} }, { next: 'set_status done' }],
  [
    'may not be repeated, but for a fresh conversation',
    { ...unsafe, result: fails('stale_session') },
    { next: 'keep_session, wake_agent fresh_session' },
  ],
  [
    'may not be repeated, and fails with a call that Reeve settles',
    { ...unsafe, openCalls: [call({ settler: 'verify' })] },
    { next: 'hold_issue' },
  ],
  ['has no issue, and is silent', { of: reports('none'), locked: [] }, { liveness: 'empty' }],
  ['has no issue, and makes progress', { of: reports('progress'), locked: [] }, { liveness: 'advanced' }],
  [
    'exits 0 with an output missing, having done nothing',
    { result: { unmet: ['no a'] } },
    { liveness: 'empty' },
  ],
  [
    'asks for a delivery',
    { of: reports('activity'), held: { jobId: 'job-1' }, delivery },
    { liveness: 'completed' },
  ],
  [
    'asks for one, and is then blocked',
    { of: reports('activity'), held: { jobId: 'job-1', ...waitingOn('person') }, delivery },
    { liveness: 'blocked' },
  ],
  [
    'asks for one, and takes up another issue',
    { of: reports('activity'), held: { jobId: 'job-2' }, delivery },
    { liveness: 'no_progress' },
  ],
  [
    'asks for one, fails, and may not be repeated',
    { ...unsafe, held: { jobId: 'job-1' }, delivery },
    { next: '' },
  ],
])('settles a run that %s', (_, facts, expected) => {
  expect(end(facts)).toMatchObject(expected);
});

const retried = (facts) => end({ result: fails('transient'), ...facts }).after[0]?.wake;

it.each([120, 600, 1800, 7200].map((sec, used) => [sec, used]))(
  'waits %i s and up to a quarter more after %i retries',
  (sec, used) => {
    const waitMs = retried({ job: job({ transientRetries: used }) }).notBefore - NOW;
    expect(waitMs).toBeGreaterThan(sec * 1000);
    expect(waitMs).toBeLessThan(sec * 1250);
  },
);

it('says which retry it is', () => {
  expect(end({ result: fails('transient') }).after[0].reason).toBe('retry 1 of 4 after: it broke');
});

it('waits as long as the provider asks, however many days', () => {
  const DAY = 86_400_000;
  const waitMs = (asked) => retried({ result: fails('transient', { retryAt: NOW + asked }) }).notBefore - NOW;
  expect([waitMs(5000), waitMs(40 * DAY)]).toEqual([5000, 40 * DAY]);
});

it('retries the same task: its own issue, the one that it took up, or its job', () => {
  expect(retried({})).toMatchObject({ issue: 'fix', taskKey: 'fix' });
  expect(retried({ of: { issue: null } })).not.toHaveProperty('taskKey');
  expect(retried({ locked: [] })).toMatchObject({ jobId: 'job-1', taskKey: 'fix' });
});

it.each([
  ['its retries are used', { job: job({ transientRetries: 4 }) }],
  ['its agent does not recover', { of: { config: config({ autoRecover: false }) } }],
  ['its issue has moved on', { held: { lastRunId: null } }],
  ['its issue waits', { held: waitingOn('person') }],
])('does not retry a temporary failure when %s', (_, facts) => {
  expect(retried(facts)).toBeUndefined();
});

it('resumes a conversation only with its own model and folder', () => {
  const stored = { model: 'm', cwd: '/a' };
  expect([canResume(stored, 'm', '/a'), canResume(stored, 'n', '/a'), canResume(stored, 'm', '/b')]).toEqual([
    true,
    false,
    false,
  ]);
});
