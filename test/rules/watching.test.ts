import { expect, it } from 'vitest';
import { allowanceUsd, meter } from '../../reconciler/rules/metering.ts';
import { priced } from '../../reconciler/rules/pricing.ts';
import { reap } from '../../reconciler/rules/reap.ts';
import { blameSession, followSession } from '../../reconciler/rules/sessions.ts';
import { agent, config, gist, job, NOW, run, world } from './facts.ts';

const { graceSec, timeoutSec } = config().adapter;
const [graceMs, timeoutMs] = [graceSec * 1000, timeoutSec * 1000];
const limited = (limits) => ({ config: config({ adapter: { type: 'process', command: 'sh', ...limits } }) });
const WATCH = { type: 'watch' };
const stops = (verdict, reason = expect.stringMatching(/^it/)) => ({ type: 'signal_run', verdict, reason });

it.each([
  ['gone', {}, {}, { type: 'settle' }],
  ['unstarted', {}, {}, { type: 'requeue_run' }],
  ['lingering', {}, {}, stops(null)],
  ['alive', { deadlineAt: NOW - 1 }, { ranMs: timeoutMs - 1 }, WATCH],
  [
    'alive',
    { deadlineAt: NOW + 1 },
    { ranMs: timeoutMs },
    stops('timed_out', `it ran past its ${timeoutSec} s limit`),
  ],
  ['alive', limited({ timeoutSec: 0 }), { ranMs: timeoutMs, silentMs: timeoutMs }, WATCH],
  ['alive', limited({ silenceSec: 2 }), { silentMs: 1999 }, WATCH],
  [
    'alive',
    limited({ silenceSec: 2 }),
    { silentMs: 2000 },
    stops('silent', 'it printed nothing for 2 s (silenceSec)'),
  ],
  ['alive', { stopRequest: 'enough' }, {}, stops('cancelled', 'enough')],
  ['alive', {}, { closedMs: 4999 }, WATCH],
  ['alive', {}, { closedMs: 5000 }, stops('finished')],
  ['alive', {}, { closedMs: 0, ranMs: timeoutMs }, stops('finished')],
  ['alive', { stopRequest: 'enough' }, { closedMs: 0 }, stops('finished')],
  ['alive', { signalled: { at: NOW - graceMs + 1 } }, {}, WATCH],
  ['alive', { signalled: { at: NOW - graceMs } }, {}, { type: 'kill' }],
  ['alive', { signalled: { at: NOW + graceMs } }, {}, { type: 'kill' }],
])('reaps a run that is %s (%#)', (presence, fields, vitals, move) => {
  const all = { ranMs: 0, silentMs: 0, closedMs: null, used: null, ...vitals };
  expect(reap(run(fields), presence, all, NOW)).toMatchObject(move);
});

const budget = { monthlyUsd: 10 };

it.each([
  ['no budget', agent(), job(), world(), null],
  ['the job', agent({ budget }), job({ spec: { budgets: { maxCostUsd: 5 } }, costUsd: 2 }), world(), 3],
  ['the agent', agent({ budget }), job(), world({ spend: { ann: 7, bob: 1 } }), 3],
  ['the fleet', agent({ budget }), job(), world({ fleet: { budget }, spend: { ann: 1, bob: 6 } }), 3],
])('holds a live run to %s', (_, ann, itsJob, facts, leftUsd) => {
  const view = { run: run({ metered: { costUsd: 1 } }), agent: ann, job: itsJob };
  const after = (costUsd, hasClosed = false) =>
    gist(meter(view, { usage: { costUsd }, model: null }, hasClosed, facts));
  expect(allowanceUsd(ann, itsJob, facts)).toBe(leftUsd);
  expect([after(null), after(3.9), after(4, true)]).toEqual(['meter_run', 'meter_run', 'meter_run']);
  expect(after(4)).toBe(leftUsd ? 'meter_run, stop_run' : 'meter_run');
});

it('prices tokens as they are counted, of whichever kind', () => {
  const prices = { default: { input: 1, output: 10 } };
  const used = { usage: { outputTokens: 1e6 }, model: null };
  const actions = meter(
    { run: run(), agent: agent({ budget }), job: job() },
    used,
    false,
    world({ fleet: { prices } }),
  );
  expect(actions).toMatchObject([{ usage: { costUsd: 10 } }, { type: 'stop_run' }]);
  expect(priced({ cachedInputTokens: 1e6 }, null, prices).costUsd).toBe(1);
});

const unsafe = { config: config({ autoRecover: false }) };

it.each([
  ['a first failure', 'nonzero_exit', null, {}, 1],
  ['a second', 'nonzero_exit', 1, {}, 'dropped'],
  ['a second time-out', 'timeout', 1, {}, 'dropped'],
  ['a second, after progress', 'timeout', 1, { evidence: 'progress' }, 0],
  ['a success', null, 1, {}, 0],
  ['a usage limit', 'rate_limited', 1, {}, 1],
  ['a cancel', 'cancelled', 1, {}, 1],
  ['one refusal', 'provider_error', 0, {}, 1],
  ['a second refusal', 'provider_error', 1, {}, 'tried afresh'],
  ['outgrowing the model', 'context_overflow', 0, {}, 'tried afresh'],
  ['outgrowing it in its first run', 'context_overflow', null, {}, 'dropped'],
  ['outgrowing it after work that may not be repeated', 'context_overflow', 0, unsafe, 'dropped'],
  ['a cost limit', 'cost_limit', 1, {}, 1],
  ['a lost process', 'process_lost', 1, {}, 1],
  ['a lost host', 'host_lost', 1, {}, 1],
])('follows a conversation through %s', (_, code, failures, fields, expected) => {
  const result = {
    conversation: { sessionId: 's' },
    resumed: failures === null ? null : { failures },
    hasOutput: true,
  };
  const kind = code === 'rate_limited' ? 'transient' : undefined;
  const failure = code && blameSession(run(fields), result, { code, message: code, class: kind });
  const [{ conversation }] = followSession(run(fields), result, failure);
  const isStale = failure?.class === 'stale_session';
  expect(conversation?.failures ?? (isStale ? 'tried afresh' : 'dropped')).toBe(expected);
});
