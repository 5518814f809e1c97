import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { currentJob, NotDoneError, openLedger } from '../../src/index.ts';
import { Connection } from '../../state/libsql-connection.ts';

function open() {
  const state = mkdtempSync(join(tmpdir(), 'reeve-test-'));
  const ledger = openLedger({ state });
  onTestFinished(() => ledger.close().then(() => rmSync(state, { recursive: true })));
  return { ledger, state, job: ledger.job('one') };
}

const throwing = (error) => vi.fn().mockRejectedValue(error);

it('runs twenty identical effects once, and again for another job or key', async () => {
  const { ledger, job } = open();
  const large = 'x'.repeat(100_000);
  const send = vi.fn(async ({ args }) => args.large);
  const results = await Promise.all(
    Array.from({ length: 20 }, () => job.effect('send', { large, n: 1 }, send)),
  );
  expect(new Set(results)).toEqual(new Set([large]));
  await job.effect('send', { n: 1, large }, send);
  expect(send).toHaveBeenCalledTimes(1);
  await job.effect('send', { large, n: 1 }, send, { key: 'again' });
  await ledger.job('two').effect('send', { large, n: 1 }, send);
  expect(send).toHaveBeenCalledTimes(3);
});

it('keeps the key rules of the first call', async () => {
  const { ledger, job } = open();
  await job.effect('send', { to: 'a', body: 'Hi' }, () => 1, { scope: ['to'] });
  expect(await ledger.job('one').effect('send', { to: 'a', body: 'Hello' }, () => 2)).toBe(1);
});

it('takes a throw as unknown, and then starts no side effect of the job', async () => {
  const { job } = open();
  const cause = new Error('timeout');
  const send = throwing(cause);
  await expect(job.effect('send', {}, send)).rejects.toMatchObject({ status: 'unknown', cause });
  await expect(job.effect('send', {}, send)).rejects.toThrow(/reeve ledger resolve call-/);
  await expect(job.effect('other', {}, send)).rejects.toMatchObject({ status: 'refused' });
  expect(send).toHaveBeenCalledTimes(1);
});

it('runs again what surely did not happen, or what the provider deduplicates', async () => {
  const { job } = open();
  const refused = throwing(new NotDoneError('bad address'));
  await expect(job.effect('a', {}, refused)).rejects.toMatchObject({ status: 'failed' });
  expect(await job.effect('a', {}, () => 1)).toBe(1);
  const failsOnce = (error) => vi.fn(() => 2).mockRejectedValueOnce(error);
  const results = await Promise.all([
    job.effect('b', {}, failsOnce(new NotDoneError('busy', { temporary: true }))),
    open().job.effect('c', {}, failsOnce(new Error('lost')), { onUnknown: 'retry' }),
    open().job.effect('d', {}, failsOnce(new Error('lost')), { verify: () => false, settleSec: 0.05 }),
    open().job.effect('e', {}, failsOnce(new Error('lost')), { verify: () => true }),
  ]);
  expect(results).toEqual([2, 2, 2, undefined]);
});

it('believes at once that an effect happened, and not that it did not', async () => {
  const { job } = open();
  const send = throwing(new Error('timeout'));
  const ask = (hasLanded) => job.effect('send', {}, send, { verify: () => hasLanded });
  const { status, retryAt } = await ask(false).catch((error) => error);
  expect([status, retryAt > Date.now() + 200_000]).toEqual(['unknown', true]);
  await expect(ask(false)).rejects.toMatchObject({ status, retryAt });
  expect(await ask(true)).toBeUndefined();
  expect(send).toHaveBeenCalledTimes(1);
});

it.each([
  ['the same error', () => 'no connection'],
  ['errors that differ', (count) => `no connection to server ${count}`],
])('sends again after an outage that outlasted its retries, with %s', async (_, errorOf) => {
  const { job } = open();
  let tries = 0;
  const down = () => Promise.reject(new NotDoneError(errorOf(++tries)));
  for (let asked = 0; asked < 8; asked++)
    await expect(job.effect('send', { to: 'ann' }, down)).rejects.toMatchObject({ status: 'failed' });
  expect(await job.effect('send', { to: 'ann' }, () => 'sent')).toBe('sent');
  expect(await job.effect('send', { to: 'bob' }, () => 'sent')).toBe('sent');
});

it('remembers an effect whose result is not JSON', async () => {
  const { job } = open();
  const send = vi.fn(() => 1n);
  await expect(job.effect('send', {}, send)).rejects.toMatchObject({ status: 'succeeded' });
  expect(await job.effect('send', {}, send)).toBeUndefined();
  expect(send).toHaveBeenCalledTimes(1);
});

it('runs a step until it has succeeded', async () => {
  const { job } = open();
  await expect(job.step('plan', throwing(new Error('no')))).rejects.toThrow('no');
  await expect(job.step('plan', () => new Map())).rejects.toThrow('a Map is not JSON');
  expect(await job.step('plan', () => new Date(0))).toBe('1970-01-01T00:00:00.000Z');
  expect(await job.step('plan', () => 2)).toBe('1970-01-01T00:00:00.000Z');
});

it('refuses bad input before anything runs', async () => {
  const { job } = open();
  const send = vi.fn();
  await expect(job.effect('send', { to: new Set() }, send)).rejects.toThrow('args.to is not JSON');
  await expect(job.effect('send', {}, send, { scopes: [] })).rejects.toThrow('no option "scopes"');
  await expect(job.effect('send', {}, send, { scope: ['to'] })).rejects.toThrow('none of those');
  await expect(job.effect('send', {}, send, { settleSec: -1 })).rejects.toThrow('settleSec must be');
  expect(send).not.toHaveBeenCalled();
  expect(currentJob).toThrow('only inside a run');
});

it('stores the receipt of an effect under way before it closes', async () => {
  const { ledger, job } = open();
  const sending = job.effect('send', {}, () => 1);
  await ledger.close();
  expect(await sending).toBe(1);
  await expect(job.step('late', () => 1)).rejects.toThrow('closed');
});

it('finds where a job stands without going through its finished steps', async () => {
  const { job, state } = open();
  for (const name of ['first', 'second']) await job.step(name, () => name);
  const spy = vi.spyOn(Connection.prototype, 'all');
  await job.step('third', () => job.effect('send', {}, () => 'sent'));
  const reads = spy.mock.calls.filter(([sql]) => /FROM steps WHERE job_id/.test(sql));
  spy.mockRestore();

  const db = new Connection(join(state, 'reeve.db'));
  const plans = reads.flatMap(([sql, args]) => db.all(`EXPLAIN QUERY PLAN ${sql}`, args));
  const [{ position }] = db.all('SELECT position FROM checkpoints ORDER BY seq DESC LIMIT 1');
  db.close();
  const searches = plans.map(({ detail }) => detail).filter((detail) => detail.includes(' steps '));
  expect(searches.length).toBeGreaterThan(2);
  for (const search of searches) expect(search).toMatch(/job_id=\? AND (status|name)=\?/);
  expect(JSON.parse(position)).toMatchObject({ phase: 'third', stepIndex: 2, remainingPhases: [] });
});

it('refuses what a mistaken scope cannot tell apart, and repeats nothing once it is mended', async () => {
  const { job } = open();
  const send = vi.fn(({ args }) => args.to);
  const mail = (to, options) => job.effect('send', { to, subject: 'Invoice' }, send, options);
  const mistaken = { scope: ['recipient', 'subject'] };
  await mail('ann', mistaken);
  await expect(mail('bob', mistaken)).rejects.toMatchObject({ status: 'refused' });
  const mended = { scope: ['to', 'cc'], optional: ['cc'] };
  expect([await mail('ann', mended), await mail('bob', mended)]).toEqual(['ann', 'bob']);
  expect(send).toHaveBeenCalledTimes(2);
});
