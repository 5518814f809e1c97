import { expect, it } from 'vitest';
import { connectFailure, entriesOf, outcomeOf } from '../../../src/in-run/bridges/openclaw/frames.ts';
import { verdictOf } from '../../../src/in-run/bridges/verdict.ts';
import { issue, resource, sandbox, until } from '../../support/index.ts';
import { type Frame, fakeGateway, isSigned, recording, type Turn } from './fake-gateway.ts';

const assigned = (name: string, url: string, spec = {}, authToken = 'dummy-token') =>
  resource('Agent', name, { adapter: { type: 'openclaw_gateway', url, authToken }, ...spec }) +
  issue(name, { assigneeAgent: name });

const saying = (reply: string) => (frame: string) =>
  frame.replaceAll('MOCK_REPLY prompts=1', JSON.stringify(reply).slice(1, -1));

const acceptOnly = ({ replay }: Turn) =>
  replay('success', (frame) => (frame.includes('"accepted"') ? frame : null));

const byAgent = (runs: Frame[]) => Object.fromEntries(runs.map((run) => [run.agent, run]));

it('reads the recorded frames', () => {
  const responses = (name: string) =>
    recording(name).flatMap(({ frame }) => (frame.type === 'res' ? frame : []));
  for (const [name, kind] of [
    ['401', 'auth'],
    ['429', 'transient'],
  ] as const) {
    // The last two answer `agent` and `agent.wait`.
    expect(
      responses(name)
        .slice(-2)
        .map((frame) => outcomeOf(frame).failure?.class),
    ).toEqual([kind, kind]);
  }
  expect(outcomeOf(responses('abort').at(-2)).failure?.message).toContain('aborted');
  expect(connectFailure(responses('protocol-3')[0]).class).toBe('setup');
  const calls = (runId: string) => recording('tool-call').flatMap(({ frame }) => entriesOf(frame, runId));
  expect(calls('run-3')).toMatchObject([
    { name: 'exec', input: { command: 'echo hi' } },
    { output: 'hi', isError: false },
  ]);
  expect(calls('another')).toEqual([]);
  const [challenge, connect] = recording('success');
  expect(isSigned(connect.frame.params, challenge.frame.payload)).toBe(true);
});

it.each([
  ['Wrote it.\n\nREEVE: done\n', { operation: 'issue_done', message: 'Wrote it.' }],
  ['Look.\r\n**REEVE: Review**', { operation: 'issue_review', message: 'Look.' }],
  ['`REEVE: blocked Ops must add a key`', { operation: 'issue_block', message: 'Ops must add a key' }],
  ['REEVE: done\nbut not really', null],
  ['REEVE: done with half of it', null],
  ['I will end with REEVE: done', null],
])('takes a verdict only from a whole last line: %j', (reply, verdict) => {
  expect(verdictOf(reply)).toEqual(verdict);
});

it('finishes an issue by the verdict, in a conversation that lasts until it is reset', async () => {
  const replies = ['Thinking', 'REEVE: blocked Ops must add a key', 'All set\nREEVE: done'];
  const gateway = await fakeGateway(({ replay }) => replay('success', saying(replies.shift() ?? '')));
  const box = sandbox();
  box.commit({
    'specs/all.yaml': assigned('claw', gateway.url) + assigned('stranger', gateway.url, {}, 'wrong'),
  });
  await box.reeve('reconcile --once');
  expect(await box.json('get issues')).toMatchObject([{ status: 'blocked' }, { status: 'blocked' }]);
  await Promise.all([box.reeve('session reset claw'), box.reeve('issue retry claw')]);
  await box.reeve('reconcile --once');

  const [first, second, third] = gateway.sent('agent');
  expect(first.message).toContain('`REEVE: done`');
  expect(second.sessionKey).toBe(first.sessionKey);
  expect(third.sessionKey).not.toBe(first.sessionKey);
  expect(new Set(gateway.sent('connect').map(({ device }) => device.id)).size).toBe(1);
  const [runs, issues] = await Promise.all([box.json('get runs'), box.json('get issues')]);
  expect(byAgent(runs)).toMatchObject({
    claw: {
      id: third.idempotencyKey,
      sessionId: third.sessionKey,
      usage: { inputTokens: 100, cachedInputTokens: 40, outputTokens: 10, costUsd: 0.000124 },
    },
    stranger: { errorCode: 'auth_failed' },
  });
  expect(issues).toContainEqual(expect.objectContaining({ name: 'claw', status: 'done' }));
});

it('picks runs up after losing the reconciler and the connection, and aborts one that is cancelled', async () => {
  const held: Turn[] = [];
  const holding = (otherwise: (turn: Turn) => void) =>
    fakeGateway((turn) => {
      if (turn.request.method !== 'agent') return otherwise(turn);
      acceptOnly(turn);
      held.push(turn);
    });
  const waits = ['abort', 'success'];
  const steady = await holding(({ replay }) => replay(waits.shift() ?? '', saying('REEVE: done')));
  const restarting = await holding(({ replay }) => replay('abort'));
  const cancelled = await holding(({ replay }) => replay('abort'));
  const box = sandbox();
  const gateways = Object.entries({ steady, restarting, cancelled });
  box.commit({
    'specs/all.yaml': gateways.map(([name, { url }]) => assigned(name, url, { autoRecover: false })).join(''),
  });
  const first = box.start('reconcile');
  await until(() => held.length === 3);
  await first.kill();

  restarting.bootId = 'second';
  const [{ idempotencyKey: runId }] = cancelled.sent('agent');
  for (const { request, socket } of held) if (request.params.idempotencyKey !== runId) socket.close();
  await Promise.all([box.reeve(['cancel', runId]), box.reeve('reconcile --once')]);

  expect(gateways.map(([, gateway]) => gateway.sent('agent').length)).toEqual([1, 1, 1]);
  expect(steady.sent('agent.wait')).toHaveLength(2);
  expect(cancelled.sent('sessions.abort')[0]).toEqual({ runId });
  const [runs, issues] = await Promise.all([box.json('get runs'), box.json('get issues')]);
  expect(byAgent(runs)).toMatchObject({
    steady: { status: 'succeeded', usage: { costUsd: null } },
    restarting: { errorCode: 'gateway_restarted' },
    cancelled: { status: 'cancelled' },
  });
  expect(issues).toContainEqual(expect.objectContaining({ name: 'steady', status: 'done' }));
});
