import { expect, it } from 'vitest';
import { classOfBuiltIn, whyNoBuiltIn } from '../../reconciler/rules/built-ins.ts';
import { nextCallMove } from '../../reconciler/rules/calls.ts';
import { UNLAUNCHED } from '../../state/tables/calls.ts';
import { call, job, NOW, unknownCall } from './facts.ts';

const move = (found, { request = {}, ...rest }) =>
  nextCallMove({
    now: NOW,
    request: { ...call(request), urls: request.urls ?? [] },
    isAsking: true,
    call: found,
    job: job(),
    approval: null,
    otherUnknown: null,
    withdrawn: null,
    ...rest,
  });

const is = (status, fields = {}) => call({ status, ...fields });
const answered = { isAsking: false };
const gone = { ownerIsGone: true };
const read = { sideEffect: 'read_only' };
const resends = { request: { policy: { onUnknown: 'retry' } } };
const gated = (status) => ({ request: { policy: { approval: 'required' } }, approval: status && { status } });
const ownJob = { request: { sender: 'caller', runId: null } };
const settling = (ms) => unknownCall('verify', { retryAt: NOW + ms });
const verified = { hasVerified: true };
const otherArgs = { args: { text: '{"a":1}' } };

it.each([
  ['is new', null, {}, 'attempt'],
  ['is prepared', is('prepared'), {}, 'attempt'],
  ['is prepared, and nobody asks', is('prepared'), answered, 'finish'],
  ['was rejected', is('cancelled'), {}, 'finish'],
  ['has just succeeded', is('succeeded'), answered, 'finish'],
  ['succeeded before', is('succeeded'), {}, 'replay'],
  ['is a poll', is('succeeded', read), { request: read }, 'attempt'],
  ['was a read, and now counts as an effect', is('succeeded', read), {}, 'replay'],
  ['was an effect, and now counts as a read', is('succeeded'), { request: read }, 'replay'],
  [
    'is a read that a cut-off run made',
    is('succeeded', read),
    { request: read, resumesCutOffRun: true },
    'replay',
  ],
  ['another is sending', is('running'), {}, { type: 'wait', isSharing: true }],
  ['lost its sender', is('running'), gone, { type: 'record', outcome: { effect: 'lost' } }],
  [
    'lost it before the gate',
    is('running', { handle: UNLAUNCHED }),
    gone,
    { type: 'record', outcome: { effect: 'none', cause: 'temporary' } },
  ],
  ['lost it, and has a process', is('running', { handle: 'h' }), gone, 'take_over'],
  ['failed, and is asked for again', is('failed'), {}, 'attempt'],
  ['failed for good', is('failed'), answered, 'finish'],
  ['has one retry left', is('failed', { tries: 5, retryAt: NOW }), answered, 'attempt'],
  ['has none left', is('failed', { tries: 6, retryAt: NOW }), answered, 'finish'],
  [
    'is only being settled',
    is('failed', { retryAt: NOW }),
    { ...answered, request: { settlesOnly: true } },
    'finish',
  ],
  [
    'must wait a minute',
    is('failed', { retryAt: NOW + 60_000 }),
    answered,
    { type: 'wait', ms: 60_000, isSharing: false },
  ],
  ['must wait longer', is('failed', { retryAt: NOW + 60_001 }), answered, 'finish'],
  [
    'failed under a clock that was ahead',
    is('failed', { endedAt: NOW * 2, retryAt: NOW * 2 + 1 }),
    answered,
    'attempt',
  ],
  ['a person must settle', unknownCall('person'), {}, 'finish'],
  ['the provider can settle', unknownCall('verify'), {}, 'verify'],
  ['is settling, and is asked for again', settling(1), {}, 'verify'],
  ['is settling, and was just verified', settling(1), verified, 'finish'],
  ['has settled since verify was started', settling(0), verified, 'verify'],
  [
    "settles soon, in a program's own job",
    settling(60_000),
    { ...verified, ...ownJob },
    { type: 'wait', isSharing: false },
  ],
  ['settles later there', settling(60_001), { ...verified, ...ownJob }, 'finish'],
  ['has no retry left there, and is asked for again', is('failed', { tries: 6 }), ownJob, 'renew'],
  [
    'has none left there within one request',
    is('failed', { tries: 6, retryAt: NOW }),
    { ...answered, ...ownJob },
    'finish',
  ],
  [
    'follows an outage there',
    null,
    { ...ownJob, job: job({ errorStreak: { tool: 'send', repeats: 3 } }) },
    'renew',
  ],
  ['is new there', null, ownJob, 'attempt'],
  ['may be sent again', unknownCall('retry'), resends, 'attempt'],
  [
    'may be sent again in a minute',
    unknownCall('retry', { retryAt: NOW + 60_000 }),
    resends,
    { type: 'wait', isSharing: false },
  ],
  ['may be sent again only later', unknownCall('retry', { retryAt: NOW + 60_001 }), resends, 'ask_person'],
  ['was sent again too often', unknownCall('retry', { tries: 6 }), resends, 'ask_person'],
  ['is in doubt and unwanted', unknownCall('retry'), { ...resends, withdrawn: 'cancelled' }, 'ask_person'],
  ['has a Tool that no longer honours keys', unknownCall('retry'), {}, 'ask_person'],
  ['needs approval', null, gated(null), 'ask_approval'],
  ['awaits approval', is('prepared'), gated('pending'), 'finish'],
  [
    'awaits an approval that is no longer required',
    is('prepared'),
    { approval: { status: 'pending' } },
    'finish',
  ],
  ['is approved', is('prepared'), gated('approved'), 'attempt'],
  ['was approved, and failed', is('failed'), gated('approved'), 'attempt'],
  ['was approved with other arguments', is('failed', otherArgs), gated('approved'), 'ask_approval'],
  [
    'only reads while another is in doubt',
    null,
    { request: read, otherUnknown: call(), withdrawn: 'cancelled' },
    'attempt',
  ],
  [
    'has no retry left in a run of a program',
    is('failed', { tries: 6 }),
    { request: { sender: 'caller', runId: 'run-1' } },
    'refuse',
  ],
  ['has none left, and no run', is('failed', { tries: 6 }), { request: { runId: null } }, 'refuse'],
  ['follows two errors alike', null, { job: job({ errorStreak: { tool: 'send', repeats: 2 } }) }, 'attempt'],
  [
    'is forbidden while it waits for a retry',
    is('failed', { retryAt: NOW + 1 }),
    { withdrawn: 'cancelled' },
    'refuse',
  ],
  ['is prepared, and was never approved', is('prepared'), gated(null), 'ask_approval'],
  ['failed, and whose approval was taken back', is('failed'), gated('cancelled'), 'ask_approval'],
])('moves a call that %s', (_, found, facts, expected) => {
  expect(move(found, facts)).toMatchObject(typeof expected === 'string' ? { type: expected } : expected);
});

const bound = (constraints) => job({ spec: { constraints } });
const outOfCalls = job({ spec: { budgets: { maxToolCalls: 2 } }, callsUsed: 2 });
const onlyHome = bound({ allowedDomains: ['home.test'] });

it.each([
  ['(forbiddenActions)', null, { job: bound({ forbiddenActions: ['send'] }) }, undefined],
  [
    'https://away.test is outside',
    null,
    { job: onlyHome, request: { urls: ['https://home.test', 'https://away.test'] } },
    undefined,
  ],
  ['its issue is cancelled', null, { withdrawn: 'its issue is cancelled' }, undefined],
  ['the outcome of call-2 (send) is unknown', null, { otherUnknown: call({ id: 'call-2' }) }, undefined],
  ['(maxSameErrorRepeats)', null, { job: job({ errorStreak: { tool: 'send', repeats: 3 } }) }, undefined],
  ['used its 5 retries', is('failed', { tries: 6 }), {}, undefined],
  ['(maxToolCalls)', null, { job: outOfCalls }, true],
  ['(maxCostUsd)', null, { job: job({ spec: { budgets: { maxCostUsd: 1 } }, costUsd: 1 }) }, true],
])('refuses a call: %s', (words, found, facts, halts) => {
  expect(move(found, facts)).toEqual({ type: 'refuse', reason: expect.stringContaining(words), halts });
});

it.each([
  [null, job(), 'https://away.test'],
  [null, onlyHome, undefined],
  ['allowedDomains (home.test)', onlyHome, 'https://away.test'],
  ['(forbiddenActions)', bound({ forbiddenActions: ['fetch'] }), undefined],
  ['(maxToolCalls). Report the issue', outOfCalls, undefined],
])("refuses a program's own tool: %s", (words, its, url) => {
  expect(whyNoBuiltIn(its, 'WebFetch', url)).toEqual(words && expect.stringContaining(words));
});

it("classes a program's own tools as reads, or else as local", () => {
  const names = ['WebFetch', 'WebSearch', 'Bash', 'send', 'start_thread', 'find_and_replace'];
  expect(names.filter((name) => classOfBuiltIn(name) !== 'local')).toEqual(['WebFetch', 'WebSearch']);
  expect(classOfBuiltIn('WebFetch')).toBe('read_only');
});
