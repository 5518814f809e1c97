import { createHash } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { jobs } from '../../state/tables/jobs.ts';
import { findResource } from '../../state/tables/resources.ts';
import { resource } from '../support/index.ts';
import { jobBench, jobSpecs, tool } from './job-bench.ts';

const scoped = (idempotency) => tool('send', 'echo ok', { idempotency });
const mail = (to, more = {}) => ({ to, subject: 'Invoice', ...more });
const MISTAKEN = scoped({ scope: ['recipient', 'subject'], ignore: ['at'] });

const server = (idempotency) => {
  const program = fileURLToPath(new URL('../tools/mcp-server.mjs', import.meta.url));
  const mcp = { command: [process.execPath, program, 'stdio'] };
  return resource('Tool', 'up', { mcp, sideEffect: 'external', idempotency });
};

it('asks a person about calls that a mistaken scope cannot tell apart, and goes on once it is mended', async () => {
  const job = await jobBench({}, MISTAKEN);
  const first = await job.call(mail('ann', { at: 1 }));
  await job.call(mail('ann'), { key: 'reminder' });
  expect(await job.call(mail('ann', { at: 2 }))).toMatchObject({ id: first.id, replayed: true });
  await expect(job.call(mail('bob'))).rejects.toThrow('neither has "recipient"');
  await job.end();
  expect(await job.status('work')).toBe('blocked');

  await job.commit(jobSpecs({}, scoped({ scope: ['to', 'subject'] })));
  await job.operator('issue_retry', { issue: 'work' });
  expect(await job.call(mail('bob'))).toMatchObject({ replayed: false });
  expect(await job.call(mail('ann', { body: 'reworded' }))).toMatchObject({ id: first.id, replayed: true });
  expect(await job.call(mail('ann'), { key: 'reminder' })).toMatchObject({ replayed: true });
  expect(await job.call(mail('ann'), { key: 'last' })).toMatchObject({ replayed: false });
  expect(job.sent().map(({ to }) => to)).toEqual(['ann', 'ann', 'bob', 'ann']);
});

it('gives neither of two such calls at once the receipt of the other', async () => {
  const job = await jobBench({}, MISTAKEN);
  const ends = await Promise.allSettled([job.call(mail('ann')), job.call(mail('bob'))]);
  expect(ends.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
});

it('replays a reworded call once the absent field is said to be optional', async () => {
  const job = await jobBench({}, scoped({ scope: ['to', 'cc'] }));
  await job.call(mail('ann'));
  await job.commit(jobSpecs({}, scoped({ scope: ['to', 'cc'], optional: ['cc'] })));
  expect(await job.call(mail('ann', { body: 'reworded' }))).toMatchObject({ replayed: true });
  expect(await job.call(mail('ann', { cc: 'bob' }))).toMatchObject({ replayed: false });
});

it('reads afresh where a scope cannot tell two reads apart', async () => {
  const spec = { sideEffect: 'read_only', idempotency: { scope: ['recipient', 'subject'] } };
  const job = await jobBench({}, tool('send', 'echo ok', spec));
  await job.call(mail('ann'));
  expect(await job.call(mail('bob'))).toMatchObject({ status: 'succeeded', replayed: false });
});

it('widens a scope that was too narrow only when a person asks', async () => {
  const job = await jobBench({}, scoped({ scope: ['subject'] }));
  await job.call(mail('ann'));
  await job.commit(jobSpecs({}, scoped({ scope: ['to', 'subject'] })));
  for (const [rescope, sent] of [
    [false, ['ann']],
    [true, ['ann', 'bob']],
  ]) {
    await job.does('issue_done');
    await job.end();
    await job.operator('issue_retry', { issue: 'work', rescope });
    for (const to of ['ann', 'bob']) await job.call(mail(to));
    expect(job.sent().map(({ to }) => to)).toEqual(sent);
  }
});

it("gives a server's tool a scope of its own, and finds the keys of a job that froze one for them all", async () => {
  const job = await jobBench({}, server({ scope: ['id'], tools: { echo: { scope: ['to'] } } }), ['up']);
  const echo = (args) => job.does('call', { tool: 'up/echo', args });
  await echo({ id: 1, to: 'ann' });
  expect(await echo({ id: 2, to: 'ann' })).toMatchObject({ replayed: true });
  expect(await echo({ id: 1, to: 'bob' })).toMatchObject({ replayed: false });

  const { jobId } = await job.run();
  await job.store.write(async (tx) => {
    const rules = { tool: 'up', scope: ['id'], ignore: [], namespace: 'default' };
    await jobs.update(tx, jobId, { keyRules: { [(await findResource(tx, 'Tool', 'up')).id]: rules } });
  });
  const sha256 = (text) => createHash('sha256').update(text).digest('hex');
  const stored = `{"argumentHash":"${sha256('{"id":7}')}","jobId":"${jobId}","namespace":"default","scope":null,"tool":"up/echo"}`;
  expect(await echo({ id: 7, to: 'cy' })).toMatchObject({ idempotencyKey: sha256(stored) });
});
