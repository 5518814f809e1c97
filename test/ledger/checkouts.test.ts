import { expect, it } from 'vitest';
import { FAILS } from '../support/bench-top.ts';
import { DONE, GUARDED, issueLedger, looseLedger, TIMEOUT } from './ledger-bench.ts';
import { program } from './program.ts';

it("hands a run's calls to the issue that it checks out, whose next run finds their receipts", async () => {
  const bench = await looseLedger();
  const { call } = await program(bench).sends(DONE);
  await bench.agent('issue_checkout', { issue: 'free' });
  await bench.end(FAILS);
  const { id, jobId } = await bench.run();
  expect(await program(bench, {}, id).ask()).toMatchObject({ replayed: true, call: { id: call.id, jobId } });
  expect((await bench.job(jobId)).lastCallId).toBe(call.id);
  expect(await bench.comments()).toEqual([]);
});

it("keeps the issue's own receipts beside those that two later runs bring to it", async () => {
  const bench = await looseLedger();
  const paying = (name, usd, runId) => program(bench, { name, args: `{"usd":${usd}}` }, runId);
  const claim = (runId) => bench.agent('issue_checkout', { issue: 'free' }, runId);
  await claim();
  await paying('refund', 0).sends(DONE);
  await paying('pay', 0).sends(DONE);
  let runId = bench.first.id;
  for (const usd of [1, 2]) {
    await bench.agent('issue_block', { message: 'a word' }, runId);
    await bench.end();
    await bench.operator('wake', { agent: 'worker' });
    runId = (await bench.run()).id;
    await paying('pay', usd, runId).sends(DONE);
    await claim(runId);
  }
  for (const [name, usd] of [['refund', 0], ...[0, 1, 2].map((each) => ['pay', each])])
    expect((await paying(name, usd, runId).ask()).replayed, `${name} ${usd}`).toBe(true);
});

it('says on the issue that a run checks out which of its calls need a person', async () => {
  const bench = await looseLedger();
  await program(bench, { name: 'mail' }).ask();
  const { call } = await program(bench).sends(TIMEOUT);
  await bench.agent('issue_checkout', { issue: 'free' });
  expect(await bench.comments()).toEqual([expect.stringContaining(`reeve ledger resolve ${call.id}`)]);
});

it("counts against the issue's job a call whose first turn comes just after a checkout", async () => {
  const { agent, sender, issue, job } = await looseLedger();
  await agent('issue_checkout', { issue: 'free' });
  const { jobId } = await issue('free');
  expect((await sender().ask()).call.jobId).toBe(jobId);
  expect([(await job()).callsUsed, (await job(jobId)).callsUsed]).toEqual([0, 1]);
});

it("leaves with an issue's job a call that was asked for just before its run took another issue", async () => {
  const { agent, sender, first } = await issueLedger();
  await agent('issue_create', { title: 'Next', name: 'next', parent: 'work' });
  await agent('issue_done');
  await agent('issue_checkout', { issue: 'next' });
  expect((await sender().ask()).call.jobId).toBe(first.jobId);
});

it('leaves in its own job the call of a run that waited for an approval across a checkout', async () => {
  const { agent, sender, person, first, job } = await looseLedger();
  const guarded = sender(GUARDED);
  await person('approve', { id: (await guarded.ask()).call.approvalId });
  await agent('issue_checkout', { issue: 'free' });
  expect((await guarded.ask()).call).toMatchObject({ status: 'running', jobId: first.jobId });
  expect((await job()).callsUsed).toBe(1);
});
