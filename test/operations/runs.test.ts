import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { jobs } from '../../state/tables/jobs.ts';
import { FAILS, failsAs, HOUR } from '../support/bench-top.ts';
import { office } from './office.ts';

const ON_WORK = '[dev work run job] run-ID (dev on work)';
const jobOf = (bench) => bench.store.read((db) => jobs.get(db, bench.first.jobId));

it('shows a run its work, what it may claim, and what it has asked', async () => {
  const { agent } = await office();
  await agent('checkpoint', { state: { page: 2 } });
  await agent('next_action', { message: 'Read on' });
  await agent('issue_comment', { message: 'One\nTwo' });
  await agent('issue_create', { title: 'Part', name: 'part', user: 'pat', blocksParent: true });
  await agent('issue_show');
  const shown = await agent('issue_show');
  expect(shown.message).toBe('work (blocked): work\nchild part (todo): Part\ndev: One\n  Two');
  expect(shown).toMatchObject({
    blockedBy: ['part'],
    nextAction: 'Read on',
    checkpoint: { page: 2 },
    why: 'run-ID is live',
  });
  expect(await agent('read_checkpoint')).toEqual({ message: '{"page":2}', state: { page: 2 } });
  expect(await agent('issue_show', { issue: 'free' })).toMatchObject({ nextAction: null, checkpoint: null });
  expect((await agent('assignments')).message).toBe('work (blocked): work\nunassigned: free (todo): free');
  expect(await agent('tools')).toEqual({ message: 'you have no Tools', tools: [], problems: [] });
});

it('answers and logs each report of progress', async () => {
  const { agent, news, runs } = await office();
  const saved = { id: 'checkpoint-ID', message: 'checkpoint saved', changed: true };
  expect(await agent('checkpoint', { state: { a: 1, b: 2 } })).toEqual(saved);
  expect(await agent('checkpoint', { state: { b: 2, a: 1 } })).toEqual({
    ...saved,
    message: 'checkpoint unchanged, so it is not progress',
    changed: false,
  });
  expect(await agent('next_action', { message: 'Go on' })).toEqual({ message: 'next action recorded' });
  for (const _ of [1, 2])
    expect(await agent('usage', { inputTokens: 5, costUsd: 1 })).toEqual({ message: 'usage recorded' });
  expect(await runs()).toMatchObject([
    { inputTokens: 10, outputTokens: null, costUsd: 2, evidence: 'progress' },
  ]);
  expect(await news()).toEqual([
    'issue.checkout [dev work run] issue work is in_progress: checked out by run-ID',
    `job.checkpoint ${ON_WORK} wrote a checkpoint`,
    `job.next_action ${ON_WORK} recorded a next action`,
    ...[1, 2].map(() => `run.usage ${ON_WORK} used {"costUsd":1,"inputTokens":5}`),
  ]);
});

it('records a file by its place in the workspace, and again only if it has changed', async () => {
  const bench = await office();
  const workspace = join(bench.backend.places.stateDir, 'jobs', bench.first.jobId);
  const record = (content, more) => {
    mkdirSync(workspace, { recursive: true });
    writeFileSync(join(workspace, 'a.txt'), content);
    return bench.agent('artifact', { path: join(workspace, 'a.txt'), ...more });
  };
  const sha256 = createHash('sha256').update('one').digest('hex');
  expect(await record('one')).toEqual({ message: 'artifact a.txt recorded', path: 'a.txt', size: 3, sha256 });
  await bench.news();
  const logged = [];
  for (const args of [['one'], ['two'], ['two', { description: 'Two' }]])
    logged.push(await record(...args).then(bench.news));
  const line = 'job.artifact [run job] artifact a.txt recorded';
  expect(logged).toEqual([[], [line], [line]]);
  expect(await bench.agent('artifact', { path: 'http://a.test/x' })).toMatchObject({
    path: 'http://a.test/x',
    size: null,
  });
  await expect(bench.agent('artifact', { path: 'b.txt' })).rejects.toMatchObject({
    kind: 'not_found',
    message: expect.stringContaining('b.txt. Write it before recording it.'),
  });
});

it('counts a step once however often it is tried, and does not start it again once it has succeeded', async () => {
  const bench = await office();
  const step = (status, more) => bench.agent('step', { name: 'read', status, ...more });
  await bench.agent('issue_checkout').then(bench.news);
  expect((await step('running')).message).toBe('step read is recorded as running');
  await step('failed', { error: 'no luck' });
  await step('running');
  await step('succeeded', { output: [1] });
  expect(await step('running')).toEqual({
    message: 'step read is already recorded as succeeded',
    id: 'step-ID',
    status: 'succeeded',
    output: [1],
  });
  expect(await jobOf(bench)).toMatchObject({ stepsUsed: 1, stepCount: 1 });
  expect(await bench.news()).toEqual([
    'step.running [work run job] step 1 (read) of work started',
    'step.failed [work run job] step 1 (read) of work failed: no luck',
    'step.running [work run job] step 1 (read) of work started',
    'step.succeeded [work run job] step 1 (read) of work succeeded',
  ]);
});

it('asks once for each approval, and goes on only after the last decision', async () => {
  const { first, agent, person, news, status } = await office();
  const ask = async (message) => (await first.does('request_approval', { message })).id;
  const [pay, again, mail] = [await ask('Pay?'), await ask('Pay?'), await ask('Mail?')];
  expect(again).toBe(pay);
  expect(await agent('request_approval', { message: 'Pay?' })).toEqual({
    message: 'approval-ID waits for a person',
    id: 'approval-ID',
    status: 'pending',
  });
  expect(await person('approve', { id: pay })).toEqual({
    message: 'approval-ID is approved',
    id: 'approval-ID',
    status: 'approved',
  });
  expect(await status('work')).toBe('blocked');
  await person('reject', { id: mail, message: 'Not yet' });
  expect(await status('work')).toBe('todo');
  const { approvals, message } = await agent('assignments');
  expect(approvals[0]).toEqual({
    id: 'approval-ID',
    issue: 'work',
    question: 'Mail?',
    status: 'rejected',
    note: 'Not yet',
  });
  expect(message).toMatch(/approval-ID \(approved\): Pay\?$/);
  expect((await news()).filter((line) => line.startsWith('approval'))).toEqual([
    'approval.requested [dev work run job] dev asks for approval-ID: Pay?',
    'approval.requested [dev work run job] dev asks for approval-ID: Mail?',
    'approval.approved [dev work job] approval-ID was approved by operator',
    'approval.rejected [dev work job] approval-ID was rejected by operator',
  ]);
});

it('takes back the question of an issue that is cancelled', async () => {
  const { agent, person, news } = await office();
  await agent('request_approval', { message: 'Pay?' });
  await person('issue_cancel', { issue: 'work' });
  expect(await news()).toEqual(
    expect.arrayContaining([
      `run.stopping ${ON_WORK} is to stop: issue work is cancelled (operator said so)`,
      'approval.cancelled [dev work] approval-ID cancelled: issue work is cancelled (operator said so)',
    ]),
  );
});

it('gives a later run an issue again only if it asks for the same one', async () => {
  const bench = await office();
  const wanted = { title: 'Part', description: 'Of it', user: 'pat' };
  await bench.agent('issue_create', wanted);
  await bench.end(FAILS);
  const { does } = await bench.run();
  const others = [
    { title: 'Other' },
    { description: 'Else' },
    { user: 'kim' },
    { runSpec: 'plain' },
    { parent: 'free' },
  ];
  for (const other of others)
    expect((await does('issue_create', { ...wanted, ...other })).message).toMatch(/ created$/);
  const { message, issue } = await does('issue_create', wanted);
  expect(message).toBe(`issue ${issue} already exists`);
  expect(await bench.issue(issue)).toMatchObject({ origin: 'agent', parent: 'work', depth: 1 });
});

it('logs a recovery from the failure to the next start', async () => {
  const { agent, end, news } = await office();
  await agent('issue_checkout').then(news);
  await end({ timedOut: true });
  const why = expect.stringMatching(
    /^wake.queued \[dev work\] wake of dev for work \(continuation\) queued: run-ID timed out/,
  );
  expect(await news()).toEqual([
    expect.stringContaining(`run.timed_out ${ON_WORK} timed out: it ran past`),
    why,
    `run.queued ${ON_WORK} queued: continuation`,
    `run.started ${ON_WORK} started: continuation`,
  ]);
});

it.each([
  ['as it was timed', { ranMs: 7 }, 7],
  ['by the clock, if it was not', {}, 60_000],
  ['as nothing, if it was lost', { failure: { code: 'process_lost', message: 'lost' } }, 0],
])("counts a run's time %s", async (_, result, runningMs) => {
  const bench = await office();
  await bench.after(60_000);
  await bench.end(result);
  expect(await jobOf(bench)).toMatchObject({ runningMs });
});

it('counts the retries of a transient failure, and no other run', async () => {
  const bench = await office();
  const counts = [];
  for (const result of [failsAs('transient'), failsAs('transient'), FAILS]) {
    await bench.end(result);
    await bench.after(HOUR / 4);
    counts.push((await jobOf(bench)).transientRetries);
  }
  expect(counts).toEqual([1, 2, 0]);
});

it.each([
  [{}, 'succeeded'],
  [{ timedOut: true }, 'failed'],
])("ends with its run the job of a wake, and never an issue's (%j)", async (result, outcome) => {
  const bench = await office();
  await bench.person('wake', { agent: 'spare' });
  const loose = await bench.run('spare');
  await loose.ends(result);
  await bench.agent('issue_block', { message: 'a word' });
  await bench.first.ends(result);
  expect(await bench.store.read((db) => jobs.get(db, loose.jobId))).toMatchObject({ outcome });
  expect(await jobOf(bench)).toMatchObject({ outcome: null });
});

it('tells a run what its work still lacks as it goes to review', async () => {
  const { agent } = await office();
  await agent('step', { name: 'read', status: 'running' });
  expect((await agent('issue_review')).message).toBe(
    'issue work is in_review; step read was started, and never reported as done, failed or skipped',
  );
});
