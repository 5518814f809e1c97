import { join } from 'node:path';
import { expect, it } from 'vitest';
import { rememberSecrets } from '../../src/system/logs/index.ts';
import { thisOwner } from '../../src/system/process/owner.ts';
import { reporter } from '../execution/specs.ts';
import { BUSY, DECLINED, DONE, issueLedger, looseLedger, refusal, TIMEOUT } from './ledger-bench.ts';
import { program } from './program.ts';

it('answers a turn with the id of its call, and a refusal with none', async () => {
  const bench = await issueLedger({ constraints: { allowedDomains: ['bank.example'] } });
  const { message, turn, callId } = await program(bench).take({ isAsking: true });
  expect([message, callId]).toEqual(['send', turn.call.id]);
  expect(await bench.status('work')).toBe('in_progress');
  expect(await program(bench, { args: '{"to":"https://else.example/"}' }).take({ isAsking: true })).toEqual({
    message: 'refuse',
    turn: { do: 'refuse', reason: expect.stringContaining('allowedDomains') },
  });
});

it.each([
  [{ sideEffect: 'memory' }, TIMEOUT, { call: { status: 'unknown' } }],
  [{ sideEffect: 'local' }, TIMEOUT, { call: { status: 'failed' } }],
  [{ sideEffect: 'read_only' }, { effect: 'done' }, { call: { status: 'succeeded', response: null } }],
  [{ onUnknown: 'retry' }, TIMEOUT, { do: 'wait', ms: 1000 }],
  [{}, BUSY, { do: 'wait', ms: 1000 }],
])('goes by what an effect says of itself: %j that ends as %j', async (more, outcome, turn) => {
  expect(await program(await issueLedger(), more).sends(outcome)).toMatchObject(turn);
});

it.each([
  ['happened', { status: 'succeeded' }],
  ['absent', { status: 'running', attempt: 2 }],
  ['unsure', { status: 'unknown', settler: 'person' }],
])("takes the verdict %s from a program's own verify", async (verdict, after) => {
  const { sends, tell } = program(await issueLedger(), { onUnknown: 'verify', settleSec: 0 });
  const { call, askedAt } = await sends(TIMEOUT);
  expect((await tell(call, { verdict, askedAt })).call).toMatchObject(after);
});

it.each([
  ['has no number', { pid: 'one' }],
  ['has ended', { ...JSON.parse(thisOwner()), startTime: 'earlier' }],
])('takes no turn for a process that %s', async (_, identity) => {
  expect(await refusal(program(await issueLedger(), { owner: JSON.stringify(identity) }).ask())).toBe(
    'usage: effect.owner must be the identity of a process',
  );
});

it.each([
  ['name', { name: 'pay-dummy-secret' }],
  ['scope', { scope: ['dummy-secret'] }],
  ['arguments', { args: '{"a":"\\"","token":"dummy-\\u0073ecret, and \\"more\\" words"}' }],
])("refuses an effect that has a run's secret in its %s", async (_, more) => {
  const bench = await issueLedger();
  rememberSecrets(bench.first.folder, ['dummy-secret']);
  const reason = "its name or arguments hold one of the run's secrets, and would be stored";
  expect(await program(bench, more).take({ isAsking: true })).toEqual({
    message: reason,
    turn: { do: 'refuse', reason },
  });
  expect(await bench.calls()).toEqual([]);
});

it('stores arguments and a response that hold no secret as they were written', async () => {
  const bench = await issueLedger();
  rememberSecrets(bench.first.folder, ['dummy-secret']);
  const text = '{"name":"Ren\\u00e9","note":"a\\/b"}';
  const { call } = await program(bench, { args: text }).sends({ effect: 'done', response: { text } });
  expect(call).toMatchObject({ args: { text }, response: { text } });
});

it.each([
  ['an effect', 'external', 'refuse'],
  ['a read', 'read_only', 'wait'],
])('compares %s that lacks part of its scope with the call that it names', async (_, sideEffect, next) => {
  const bench = await issueLedger();
  const asking = (args, scope) => program(bench, { args: JSON.stringify(args), scope, sideEffect });
  const { call } = await asking({ to: 'ann', usd: 1 }, ['to', 'invoice']).ask();
  expect((await asking({ to: 'ann', usd: 2 }, ['to']).ask(call.id)).do).toBe(next);
});

it("gives another host's run the large arguments and response of a call", async () => {
  const bench = await issueLedger();
  const { store, backend } = bench;
  const shared = { isShared: true, read: (body) => store.read(body), write: (body) => store.write(body) };
  const on = (host, more) => {
    const places = { ...backend.places, stateDir: join(backend.places.stateDir, host) };
    return program({ ...bench, backend: { store: shared, places } }, more);
  };
  const large = (letter) => JSON.stringify({ to: 'ann', body: letter.repeat(40_000) });
  const [args, text] = [large('a'), large('r')];
  await on('a', { args, scope: ['to'] }).sends({ effect: 'done', response: { text } });
  expect((await on('b', { args: '{"to":"ann"}', scope: ['to'] }).ask()).call).toMatchObject({
    args: { text: args },
    response: { text },
  });

  const lacking = { name: 'mail', scope: ['to', 'cc'] };
  await on('a', { ...lacking, args: large('m') }).sends(DONE);
  expect((await on('c', { ...lacking, args: '{"to":"ann"}' }).ask()).reason).toContain('arguments differ');
});

it("does not let a program report on a Tool's call of the same name", async () => {
  const bench = await issueLedger();
  const { call } = await bench.sender({ tool: 'pay' }).ask();
  expect(await refusal(program(bench).tell(call, { outcome: DONE }))).toMatch(/^refused: /);
});

it.each([
  ['its own task', { agent: 'worker', taskKey: 'inbox' }, 'it was not refused'],
  ['another task', { agent: 'worker', taskKey: 'other' }, 'refused: '],
  ['another agent', { agent: 'other', taskKey: 'inbox' }, 'refused: '],
])("lets a later job's run speak for a call only of its own task: %s", async (_, wake, answer) => {
  const bench = await looseLedger(reporter('other'));
  const { call } = await program(bench).sends(DECLINED);
  await bench.end();
  await bench.operator('wake', wake);
  expect(await refusal(program(bench, {}, (await bench.run()).id).ask(call.id))).toContain(answer);
});

it('lets any run of a job speak for its calls, and no other for one that no run made', async () => {
  const bench = await issueLedger({}, reporter('other'));
  const { call } = await bench.sender({ tool: 'pay', sender: 'caller', runId: null }).ask();
  expect((await program(bench).tell(call, { outcome: DONE })).call.status).toBe('succeeded');
  await bench.operator('wake', { agent: 'other' });
  const stranger = program(bench, {}, (await bench.run('other')).id);
  expect(await refusal(stranger.ask(call.id))).toMatch(/^refused: /);
});
