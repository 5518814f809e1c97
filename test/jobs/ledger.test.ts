import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { describeCall } from '../../src/views/describe/call.ts';
import { frozenJobs } from '../../src/views/plan/frozen.ts';
import { fleetStatus } from '../../src/views/status.ts';
import { FAILS } from '../support/bench-top.ts';
import { resource } from '../support/index.ts';
import { jobBench, jobSpecs, tool } from './job-bench.ts';

const FAILS_ONCE = 'test -f tried || { touch tried; exit 1; }';

it('keeps receipts through a retry, and drops them only for a fresh job or a new key', async () => {
  const job = await jobBench();
  const finishAndRetry = async (fresh) => {
    await job.does('issue_done');
    await job.end();
    await job.operator('issue_retry', { issue: 'work', fresh });
  };
  await job.call();
  await finishAndRetry(false);
  expect(await job.call()).toMatchObject({ replayed: true, response: 'ok\n' });
  expect(await job.call({}, { key: 'again' })).toMatchObject({ replayed: false });
  expect(await job.call({}, { key: 'again' })).toMatchObject({ replayed: true });
  await finishAndRetry(true);
  expect(await job.call()).toMatchObject({ replayed: false });
  expect(job.sent()).toHaveLength(3);
});

it('refuses a number that JSON has rounded, since it would reach the wrong recipient', async () => {
  const job = await jobBench();
  const rounded = JSON.parse('{"to": [{"id": 1234567890123456789}]}');
  await expect(job.call(rounded)).rejects.toThrow('the argument "to.0.id" is too large a number');
  const exact = { text: '1234567890123456789', number: Number.MAX_SAFE_INTEGER };
  await job.call(exact);
  expect(job.sent()).toEqual([exact]);
});

it("keeps a Tool's key rules from its first call, and plans say so", async () => {
  const job = await jobBench({}, tool('send', 'echo ok', { idempotency: { scope: ['to'] } }));
  await job.call({ to: 'a', body: 'one' });
  await job.commit(jobSpecs());
  await job.call({ to: 'a', body: 'two' });
  expect(job.sent()).toHaveLength(1);
  const change = {
    action: 'update',
    kind: 'Tool',
    name: 'send',
    fields: [{ path: 'spec.idempotency.scope' }],
  };
  expect(await job.store.read((db) => frozenJobs(db, [change]))).toMatchObject([{ issue: 'work' }]);
});

it('counts a file by its content', async () => {
  const job = await jobBench({}, tool('send', 'echo ok', { idempotency: { scope: [{ file: 'path' }] } }));
  for (const [path, content] of Object.entries({ a: 'same', b: 'same', c: 'other' })) {
    await job.writeInWorkspace(path, content);
    await job.call({ path });
  }
  expect(job.sent()).toEqual([{ path: 'a' }, { path: 'c' }]);
});

it.each([
  ['approve', 'succeeded', [{ to: 'a', body: 'approved' }]],
  ['reject', 'cancelled', []],
])('sends only what was approved, after: %s', async (decision, status, sent) => {
  const job = await jobBench(
    {},
    tool('send', 'echo ok', { approval: 'required', idempotency: { scope: ['to'] } }),
  );
  expect(await job.call({ to: 'a', body: 'approved' })).toMatchObject({ status: 'prepared' });
  await job.end();
  expect(job.sent()).toEqual([]);
  const [{ id }] = await job.list('approvals');
  await job.operator(decision, { id });
  expect(await job.call({ to: 'a', body: 'reworded' })).toMatchObject({ status });
  expect(job.sent()).toEqual(sent);
});

it('replays a read only for a resumed run', async () => {
  const job = await jobBench({}, tool('send', 'wc -l < sent', { sideEffect: 'read_only' }));
  const read = async () => Number((await job.call()).response);
  expect([await read(), await read()]).toEqual([1, 2]);
  await job.end(FAILS);
  expect([await read(), await read()]).toEqual([2, 3]);
});

it.each([
  ['verify finds it', { verify: ['true'] }, 'succeeded', 1],
  ['verify does not find it', { verify: ['sh', '-c', 'exit 10'], settleSec: 0 }, 'succeeded', 2],
  ['verify does not find it yet', { verify: ['sh', '-c', 'exit 10'] }, 'unknown', 1],
  ['verify cannot tell', { verify: ['false'] }, 'unknown', 1],
  ['the key may be sent again', { onUnknown: 'retry' }, 'succeeded', 2],
  ['an error means failure', { onError: 'failed' }, 'failed', 1],
])('settles an error when %s', async (_, policy, status, sends) => {
  const job = await jobBench({}, tool('send', FAILS_ONCE, policy));
  const call = await job.call();
  expect([call.status, job.sent().length]).toEqual([status, sends]);
  expect((await job.store.read((db) => describeCall(db, call.id))).attempts).toHaveLength(sends);
});

it('sends again a call that a person resolves as failed', async () => {
  const job = await jobBench({}, tool('send', FAILS_ONCE));
  const { id } = await job.call();
  await expect(job.call({ other: true })).rejects.toThrow(id);
  await job.end(FAILS);
  expect(await job.list('jobs')).toMatchObject([{ status: 'waiting' }]);
  await job.operator('ledger_resolve', { call: id, as: 'failed' });
  expect(await job.call()).toMatchObject({ id, status: 'succeeded' });
  expect(job.sent()).toHaveLength(2);
});

it('lists an unknown call once, and still when its issue is finished', async () => {
  const job = await jobBench({}, tool('send', 'exit 1'));
  const needs = async () => (await job.store.read(fleetStatus)).needsPerson;
  const { id } = await job.call();
  await job.end(FAILS);
  expect(await needs()).toMatchObject([{ kind: 'issue', name: 'work' }]);
  await job.operator('issue_cancel', { issue: 'work' });
  expect(await needs()).toMatchObject([{ kind: 'call', name: id }]);
});

it('refuses a Tool that the agent does not list', async () => {
  const job = await jobBench({}, tool('send'), []);
  await expect(job.call()).rejects.toThrow('may not call send');
  expect(job.sent()).toEqual([]);
});

it("classifies and ledgers an MCP server's tools", async () => {
  const server = fileURLToPath(new URL('../tools/mcp-server.mjs', import.meta.url));
  const job = await jobBench(
    {},
    resource('Tool', 'up', { mcp: { command: [process.execPath, server, 'stdio'] } }),
    ['up'],
  );
  const call = (name) => job.does('call', { tool: `up/${name}` });
  const echo = await call('echo');
  expect(echo.response).toContain(echo.idempotencyKey);
  await call('refuse');
  expect(await job.list('calls')).toMatchObject([
    { tool: 'up/echo', sideEffect: 'read_only', status: 'succeeded' },
    { tool: 'up/refuse', sideEffect: 'external', status: 'unknown' },
  ]);
});
