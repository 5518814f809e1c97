import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { brief } from '../../src/runner/briefing.ts';
import { composePrompt, templateValues } from '../../src/runner/prompt.ts';
import { frozenJobs } from '../../src/views/plan/frozen.ts';
import { stated } from '../limits/stated.ts';
import { FAILS, MINUTE } from '../support/bench-top.ts';
import { jobBench, jobSpecs, tool } from './job-bench.ts';

async function expectBlocked(job, cause) {
  expect(await job.status('work')).toBe('blocked');
  expect((await job.comments()).join()).toContain(cause);
}

describe('budgets', () => {
  it('adds calls up across runs, and renews from the current RunSpec on a retry', async () => {
    const job = await jobBench({ budgets: { maxToolCalls: 1 } });
    await job.call({ n: 1 });
    await job.end(FAILS);
    await expect(job.call({ n: 2 })).rejects.toThrow('maxToolCalls');
    await expectBlocked(job, 'maxToolCalls');
    await job.end(FAILS);
    await job.commit(jobSpecs({ budgets: { maxToolCalls: 2 } }));
    await job.operator('issue_retry', { issue: 'work' });
    for (const n of [1, 2, 3]) await job.call({ n });
    expect(job.sent()).toEqual([{ n: 1 }, { n: 2 }, { n: 3 }]);
  });

  it('refuses a step past maxSteps', async () => {
    const job = await jobBench({ budgets: { maxSteps: 1 } });
    await job.does('step', { name: 'one', status: 'succeeded' });
    await expect(job.does('step', { name: 'two', status: 'running' })).rejects.toThrow('maxSteps');
    await expectBlocked(job, 'maxSteps');
  });

  it.each([
    ['maxRuns', 1, {}],
    ['maxWallclockMinutes', 2, {}],
    ['maxCostUsd', 1, { usage: { costUsd: 1.5 } }],
  ])('starts no run past %s', async (budget, limit, result) => {
    const job = await jobBench({ budgets: { [budget]: limit } });
    await job.does('checkpoint', { state: 1 });
    job.setClock(job.now() + 3 * MINUTE);
    await job.end({ ...FAILS, ...result });
    await expectBlocked(job, budget);
    expect(await job.runs()).toHaveLength(1);
  });

  it.each(['maxRetriesPerToolCall', 'maxSameErrorRepeats'])('stops retrying at %s', async (budget) => {
    const job = await jobBench({ budgets: { [budget]: 1 } }, tool('send', 'exit 75'));
    expect(await job.call()).toMatchObject({ status: 'failed' });
    await expect(job.call()).rejects.toThrow(budget);
    expect(job.sent()).toHaveLength(2);
    await expectBlocked(job, budget);
  });
});

it('is not done until each stop condition and expected output is met', async () => {
  const job = await jobBench({
    artifacts: { expectedOutputs: ['out.txt', 'trace.json'] },
    stopConditions: [
      { name: 'by-file', file: 'a' },
      { name: 'by-tool', tool: 'send' },
      { name: 'by-command', command: ['sh', '-c', 'test -f "$REEVE_WORKSPACE/b"'] },
      'by-marker',
    ],
  });
  const remedies = {
    'out.txt': () => job.writeInWorkspace('out.txt', ''),
    'by-file': () => job.writeInWorkspace('a', ''),
    'by-tool': () => job.call(),
    'by-command': () => job.writeInWorkspace('b', ''),
    'by-marker': () => job.does('checkpoint', { state: { 'by-marker': true } }),
  };
  for (const [name, meet] of Object.entries(remedies)) {
    await expect(job.does('issue_done')).rejects.toThrow(name);
    await meet();
  }
  await job.does('issue_done');
  expect(await job.status('work')).toBe('done');
});

it("tells the end of a stop condition's output, though what it left behind holds the pipes", async () => {
  const script = 'sleep 600 & echo $! > pid; seq 100000; echo "1 test failed" >&2; exit 3';
  const job = await jobBench({ stopConditions: [{ name: 'tests', command: ['sh', '-c', script] }] });
  onTestFinished(() => process.kill(Number(readFileSync(join(job.places.repoDir, 'pid'), 'utf8'))));
  const { message } = await job.does('issue_done').catch((error) => error);
  const [, stdout] = /exit code 3.*; stdout: (….* 99999 100000); stderr: 1 test failed\)/.exec(message);
  expect([stdout.length]).toEqual(stated("What a stop condition's command printed"));
});

describe('constraints', () => {
  it('refuses a forbidden action, and keeps refusing after the RunSpec is edited', async () => {
    const job = await jobBench({ constraints: { forbiddenActions: ['send'] } });
    await job.commit(jobSpecs());
    await job.end(FAILS);
    await expect(job.call()).rejects.toThrow('forbiddenActions');
    expect(job.sent()).toEqual([]);
    const change = { action: 'update', kind: 'RunSpec', name: 'job', previousName: null, fields: [] };
    const frozen = () => job.store.read((db) => frozenJobs(db, [change]));
    expect(await frozen()).toMatchObject([{ issue: 'work' }]);
    await job.does('issue_done');
    await job.end();
    expect(await frozen()).toEqual([]);
  });

  it('reaches only the allowed domains', async () => {
    const job = await jobBench({ constraints: { allowedDomains: ['example.com'] } });
    await expect(job.call({ url: 'https://example.org/' })).rejects.toThrow('allowedDomains');
    await job.call({ url: 'https://www.example.com/' });
    expect(job.sent()).toEqual([{ url: 'https://www.example.com/' }]);
  });

  it('records and sends each duplicate when they are allowed', async () => {
    const job = await jobBench({ constraints: { noDuplicateExternalActions: false } });
    await job.call();
    await job.call();
    expect(job.sent()).toHaveLength(2);
    expect(await job.list('calls')).toMatchObject([{ status: 'succeeded' }, { status: 'succeeded' }]);
  });

  it.each([true, false])(
    'puts the objective and mustCiteSources: %s in the prompt',
    async (mustCiteSources) => {
      const job = await jobBench({ constraints: { mustCiteSources } });
      const run = await job.run();
      const briefing = await job.store.read((db) => brief(db, run));
      const prompt = composePrompt(briefing, templateValues(briefing, job.places), job.places, {
        reach: 'commands',
        isResumed: false,
      });
      expect(prompt).toContain('Objective: Do it');
      expect(prompt.includes('Cite the source')).toBe(mustCiteSources);
    },
  );
});

describe.each([
  ['askHumanOnAuthFailure', 77, {}],
  ['askHumanOnAmbiguousRecipient', 67, {}],
  ['askHumanOnRepeatedFailures', 75, { maxRetriesPerToolCall: 0 }],
])('%s', (name, exitCode, budgets) => {
  it.each([
    [true, 'blocked', 'blocked'],
    [false, 'failed', 'in_progress'],
  ])('set to %s leaves the step %s', async (asks, stepStatus, issueStatus) => {
    const job = await jobBench({ budgets, escalation: { [name]: asks } }, tool('send', `exit ${exitCode}`));
    await job.does('step', { name: 'mail', status: 'running' });
    await job.call();
    expect(await job.list('steps')).toMatchObject([{ status: stepStatus }]);
    expect(await job.status('work')).toBe(issueStatus);
  });
});

it('hands a finished step back to a later run', async () => {
  const job = await jobBench();
  await job.does('step', { name: 'crawl', status: 'succeeded', output: { pages: 3 } });
  await job.does('step', { name: 'write', status: 'running' });
  await job.end(FAILS);
  expect(await job.list('steps')).toMatchObject([{ status: 'succeeded' }, { index: 1, status: 'failed' }]);
  const start = (name) => job.does('step', { name, status: 'running' });
  expect(await start('crawl')).toMatchObject({ status: 'succeeded', output: { pages: 3 } });
  expect(await start('write')).toMatchObject({ status: 'running' });
});
