import { expect, it } from 'vitest';
import { perform } from '../../src/operations/perform.ts';
import { rememberSecrets } from '../../src/system/logs/index.ts';
import { thisOwner } from '../../src/system/process/owner.ts';
import { attempts, calls } from '../../state/tables/calls.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { masked, office } from './office.ts';

const SECRET = 'dummy-"secret"-value';
const done = (text) => ({ effect: 'done', response: { text } });
const ABOUT = '[work run job] call-ID (pay)';

/** An office whose run takes turns at the ledger by hand, for the effect `pay`. */
async function ledger() {
  const bench = await office();
  rememberSecrets(bench.first.folder, [SECRET]);
  await bench.agent('issue_checkout').then(bench.news);
  const effect = {
    ...{ name: 'pay', args: '{"usd":1}', scope: [], ignore: [], key: null },
    ...{ sideEffect: 'external', onUnknown: 'ask', owner: thisOwner(), abandoned: [] },
  };
  // No pass follows a turn, since a pass of the bench takes every sender for dead.
  const take = (input, more) =>
    perform(bench.backend, { runId: bench.first.id }, 'effect_turn', {
      ...input,
      effect: { ...effect, ...more },
    });
  return {
    ...bench,
    take,
    ask: async (more) => (await take({ isAsking: true }, more)).turn,
    tell: async ({ call }, outcome, more) =>
      (await take({ isAsking: false, callId: call.id, report: { attempt: call.attempt, outcome } }, more))
        .turn,
    stored: (table) => bench.store.read((db) => table.select(db, '')),
  };
}

it('stores an intent, shares the attempt, and then answers from the receipt', async () => {
  const { ask, tell, news, stored } = await ledger();
  const sent = await ask();
  expect(sent).toMatchObject({
    do: 'send',
    call: { status: 'running', attempt: 1, tries: 1, inDoubt: false },
  });
  expect(await ask()).toMatchObject({ do: 'wait', isSharing: true });
  expect(await tell(sent, done('"ok"'))).toMatchObject({ do: 'finish', replayed: false });
  expect(await ask()).toMatchObject({ do: 'finish', replayed: true, call: { response: { text: '"ok"' } } });
  expect(await stored(calls)).toMatchObject([{ status: 'succeeded', replays: 1 }]);
  expect(await stored(jobs)).toMatchObject([{ callsUsed: 1, lastCallId: sent.call.id }]);
  expect(await news()).toEqual([
    `call.running ${ABOUT} started`,
    `call.succeeded ${ABOUT} succeeded`,
    `call.replayed ${ABOUT} was answered from its receipt`,
  ]);
});

it('keeps each attempt, and takes no report of an earlier one for the present', async () => {
  const { ask, tell, news, stored } = await ledger();
  const first = await ask();
  await tell(first, { effect: 'none', error: 'declined' });
  await ask();
  expect(await tell(first, done('"late"'))).toMatchObject({ do: 'wait' });
  expect(await stored(attempts)).toMatchObject([{ number: 1, status: 'failed', error: 'declined' }]);
  expect(await stored(calls)).toMatchObject([{ status: 'running', attempt: 2, error: null, endedAt: null }]);
  expect((await news()).slice(1)).toEqual([
    `call.failed ${ABOUT} failed: declined`,
    `call.running ${ABOUT} started attempt 2`,
  ]);
});

it.each([
  ['that it happened', done('"ok"'), 'succeeded'],
  ['that it did not', { effect: 'none', error: 'declined' }, 'unknown'],
])(
  'hears from a sender that was given up for lost %s, and the call is then %s',
  async (_, outcome, status) => {
    const { ask, tell } = await ledger();
    const sent = await ask();
    expect((await ask({ abandoned: [thisOwner()] })).call).toMatchObject({
      status: 'unknown',
      settler: 'person',
    });
    expect((await tell(sent, outcome)).call.status).toBe(status);
  },
);

it.each([
  [
    'succeeded',
    'It will not be sent again',
    { do: 'finish', replayed: true, call: { response: { text: '"seen"' } } },
  ],
  ['failed', 'It is sent again when its job next asks', { do: 'send', call: { attempt: 2, tries: 1 } }],
])('starts no effect beside an unknown one, until a person says that it %s', async (as, then, next) => {
  const { ask, tell, person, pass, status, news, comments } = await ledger();
  const { call } = await tell(await ask(), { effect: 'unsure', error: 'timeout' });
  expect(await comments()).toEqual([expect.stringContaining(`reeve ledger resolve ${call.id}`)]);
  expect((await ask({ name: 'mail' })).do).toBe('refuse');
  await pass();
  expect(await status('work')).toBe('blocked');

  const resolve = (said) => person('ledger_resolve', { call: call.id, as: said, response: '"seen"' });
  expect(await resolve(as)).toEqual({
    message: `call-ID is resolved as ${as}. ${then}.`,
    id: 'call-ID',
    status: as,
  });
  expect((await resolve(as)).message).toBe(`call-ID is already resolved as ${as}`);
  await expect(resolve(as === 'failed' ? 'succeeded' : 'failed')).rejects.toMatchObject({
    kind: 'conflict',
    message: `${call.id} is ${as}. Only an unknown call can be resolved.`,
  });
  expect((await news()).filter((line) => line.startsWith('call')).slice(1)).toEqual([
    `call.unknown ${ABOUT} has an unknown outcome: timeout`,
    expect.stringContaining('call.refused [work run job] a call of mail was refused: the outcome of call-ID'),
    expect.stringContaining(`call.${as} ${ABOUT} ${as} (says operator)`),
  ]);
  expect(await ask()).toMatchObject(next);
});

it("keeps a run's secret out of arguments, responses, errors and lists, however it is escaped", async () => {
  const { ask, tell, agent, stored } = await ledger();
  expect(await ask({ args: JSON.stringify({ token: SECRET }) })).toEqual({
    do: 'refuse',
    reason: expect.stringContaining("one of the run's secrets"),
  });
  await tell(await ask(), done(JSON.stringify({ echo: SECRET, kept: 'a\nb' })));
  await tell(await ask({ key: 'again' }), { effect: 'none', error: `bad ${SECRET}` }, { key: 'again' });
  await agent('checkpoint', { state: [SECRET, 1] });

  const [{ state }, rows] = [await agent('read_checkpoint'), await stored(calls)];
  expect(JSON.stringify([state, rows])).not.toContain('dummy-');
  expect(state).toEqual([expect.any(String), 1]);
  expect(JSON.parse(rows[0].response.text).kept).toBe('a\nb');
  expect(rows[1].error).toMatch(/^bad /);
});

it("refuses a turn that is malformed, or is for another's call", async () => {
  const { ask, take } = await ledger();
  const { call } = await ask();
  const refusal = (turn) => turn.catch(({ kind, message }) => masked(`${kind}: ${message}`));
  expect(await refusal(take({ isAsking: true, callId: call.id }, { name: 'mail' }))).toBe(
    "refused: call-ID is not a call of mail by this run's job.",
  );
  for (const args of ['[]', '{'])
    expect(await refusal(ask({ args }))).toBe('usage: effect.args must be a JSON object');
  for (const owner of ['{"pid":0}', '{"pid":"1"}', 'me'])
    expect(await refusal(ask({ owner }))).toBe('usage: effect.owner must be the identity of a process');
});

it("records a program's own tools, apart even under one id, and takes them for no work on the issue", async () => {
  const { agent, store, news, runs } = await office();
  const use = async (outcome) => {
    expect((await agent('built_in_start', { id: 't', tool: 'Bash', args: 'ls' })).message).toBe(
      'call-ID may go ahead',
    );
    expect((await agent('built_in_end', { id: 't', ...outcome })).message).toBe('call-ID has ended');
  };
  await use({ output: 'a'.repeat(4001), isError: false });
  await use({ output: '', isError: true });
  await agent('usage', { inputTokens: 1 });
  expect((await agent('built_in_end', { id: 't', output: '', isError: false })).message).toBe(
    'no such call is running',
  );
  expect(await store.read((db) => calls.select(db, 'ORDER BY seq'))).toMatchObject([
    {
      sender: 'built_in',
      sideEffect: 'local',
      args: { text: 'ls' },
      inDoubt: false,
      response: { text: `${'a'.repeat(4000)}…` },
    },
    { status: 'failed', error: 'the tool reported an error' },
  ]);
  expect(await runs()).toMatchObject([{ evidence: 'none' }]);
  expect((await news()).slice(0, 2)).toEqual([
    'call.running [dev work run job] run-ID (dev on work) called Bash (call-ID)',
    'call.succeeded [dev work run job] run-ID (dev on work) call-ID (Bash) succeeded',
  ]);
});
