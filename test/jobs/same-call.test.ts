import { expect, it } from 'vitest';
import { loadSpecs } from '../../specs/load.ts';
import { renderPlan } from '../../src/cli/render/plan.ts';
import { makePlan, stateBaseline } from '../../src/views/plan/plan.ts';
import { treeOf } from '../specs/tree.ts';
import { FAILS, failsAs, HOUR, MINUTE } from '../support/bench-top.ts';
import { agent, issue, resource } from '../support/index.ts';
import { jobBench, jobSpecs, tool } from './job-bench.ts';

const renamed = (name, previousName) =>
  resource('Tool', name, { command: ['sh', '-c', 'cat >> sent'] }, { previousName });

/** The agent's live run was started by its timer, and has no issue. */
async function timerBench(tools = tool('send')) {
  const job = await jobBench();
  const heartbeat = { enabled: true, intervalSec: 3600 };
  const worker = agent('worker', 'true', { completion: 'report', tools: ['send'], heartbeat });
  await job.commit(worker + tools + issue('loose'));
  await job.after(HOUR);
  return job;
}

it('gives a continuation the receipts from before its issue was checked out', async () => {
  const job = await timerBench();
  const { id } = await job.call({ to: 'ann' });
  await job.does('issue_checkout', { issue: 'loose' });
  await job.end(FAILS);
  expect(await (await job.run('loose')).summary()).toContain('send {"to":"ann"} succeeded');
  expect(await job.call({ to: 'ann' })).toMatchObject({ id, replayed: true });
  expect(job.sent()).toHaveLength(1);
});

it('blocks the issue that a run checks out after an unknown call, and sends nothing at the next tick', async () => {
  const job = await timerBench(tool('send', 'exit 1'));
  const { id } = await job.call();
  await job.does('issue_checkout', { issue: 'loose' });
  await job.end(FAILS);
  expect(await job.issue('loose')).toMatchObject({ status: 'blocked', wait: { who: id } });
  expect((await job.comments()).join()).toContain(`ledger resolve ${id}`);
  await job.after(HOUR);
  expect(await job.call()).toMatchObject({ id, status: 'unknown' });
});

it("takes a timer's call for the earlier one while that is unknown, and for a new one afterwards", async () => {
  const job = await timerBench(tool('send', 'test -f tried || { touch tried; exit 1; }'));
  const { id } = await job.call({ to: 'ann' });
  await job.end();
  await job.after(HOUR);
  expect(await job.call({ to: 'ann' })).toMatchObject({ id, status: 'unknown' });
  expect(await job.call({ to: 'bob' })).toMatchObject({ status: 'succeeded' });
  await job.end();
  await job.operator('ledger_resolve', { call: id, as: 'succeeded' });
  await job.after(HOUR);
  await job.call({ to: 'ann' });
  expect(job.sent().map(({ to }) => to)).toEqual(['ann', 'bob', 'ann']);
});

it.each(['before', 'after'])('keeps the job of a retry that merges with a wake made %s it', async (when) => {
  const job = await timerBench();
  const { id } = await job.call();
  if (when === 'before') await job.operator('wake', { agent: 'worker' });
  await job.end(failsAs('transient'));
  if (when === 'after') await job.operator('wake', { agent: 'worker' });
  await job.after(5 * MINUTE);
  expect(await job.events('wake.merged')).toHaveLength(1);
  expect(await job.call()).toMatchObject({ id, replayed: true });
});

it('keeps receipts and stop conditions through renames, for a run that knows the old name too', async () => {
  const until = (name) => ({ stopConditions: [{ name: 'sent', tool: name }] });
  const job = await jobBench(until('send'));
  const { id } = await job.call();
  await job.commit(jobSpecs(until('mail'), renamed('mail', 'send'), ['mail']));
  expect(await job.call()).toMatchObject({ id, replayed: true });
  await job.end(FAILS);
  await job.commit(jobSpecs(until('post'), renamed('post', 'mail'), ['post']));
  expect(await job.call({}, { tool: 'post' })).toMatchObject({ id, replayed: true });
  await job.does('issue_done');
  expect([await job.status('work'), job.sent().length]).toEqual(['done', 1]);
});

it('still forbids a Tool to an open job after it is renamed twice', async () => {
  const forbids = { constraints: { forbiddenActions: ['send'] } };
  const job = await jobBench(forbids);
  await job.commit(jobSpecs(forbids, renamed('mail', 'send'), ['mail']));
  await job.commit(jobSpecs(forbids, renamed('post', 'mail'), ['post']));
  await job.end(FAILS);
  await expect(job.call({}, { tool: 'post' })).rejects.toThrow('forbids "send"');
});

it('starts a later step with the new name of its Tool', async () => {
  const steps = (name) => ({
    steps: [
      { name: 'build', run: ['true'] },
      { name: 'tell', tool: name },
    ],
  });
  const job = await jobBench(steps('send'), tool('send'), []);
  await job.commit(jobSpecs(steps('mail'), renamed('mail', 'send'), []));
  await job.end();
  expect((await job.run()).config.adapter.args).toContain('mail');
  expect(await job.call({}, { tool: 'mail' })).toMatchObject({ status: 'succeeded' });
});

it('plans the loss of receipts for a new name without previousName', async () => {
  const job = await jobBench();
  await job.call();
  async function plan(tools) {
    const load = () => loadSpecs(treeOf({ 'specs.yaml': jobSpecs({}, tools, ['mail']) }));
    const source = { id: 'bench', head: async () => 'next', load };
    return makePlan(source, await stateBaseline(job.store, source));
  }
  const lossy = await plan(tool('mail'));
  expect(lossy.lostReceipts).toMatchObject([{ tool: 'send', issue: 'work' }]);
  expect(renderPlan(lossy)).toMatch(/receipts are lost.*previousName: send/s);
  expect(await plan(renamed('mail', 'send'))).toMatchObject({ error: null, lostReceipts: [] });
});
