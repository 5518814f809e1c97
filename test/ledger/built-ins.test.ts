import { expect, it } from 'vitest';
import { resource } from '../support/resources.ts';
import { issueLedger, looseLedger, refusal } from './ledger-bench.ts';

const bash = (id) => ({ id, tool: 'Bash', args: 'ls' });

it("records and counts a program's own tool as a call that nobody will settle", async () => {
  const { agent, calls, job, logged, about, now } = await issueLedger();
  const { id } = await agent('built_in_start', bash('t1'));
  expect(await calls()).toMatchObject([
    {
      ...{ id, jobId: about.jobId, runId: about.runId, lastRunId: about.runId, correlationId: 't1' },
      ...{ status: 'running', attempt: 1, tries: 1, replays: 0, startedAt: now(), endedAt: null },
      policy: { onUnknown: 'ask', onError: 'failed', approval: 'none' },
    },
  ]);
  expect((await job()).callsUsed).toBe(1);
  await agent('built_in_end', { id: 't1', output: 'a'.repeat(4000), isError: false });
  expect(await calls()).toMatchObject([{ response: { text: 'a'.repeat(4000) }, endedAt: now() }]);
  expect(await logged('call')).toMatchObject([
    { type: 'call.running', callId: id, attempt: 1 },
    { type: 'call.succeeded', callId: id },
  ]);
});

it('ends the latest call with the id that is given, and no other', async () => {
  const { agent, calls } = await issueLedger();
  for (const id of ['t1', 't1', 't1', 't2']) await agent('built_in_start', bash(id));
  await agent('built_in_end', { id: 't1', output: 'not found', isError: true });
  expect((await calls()).map(({ error }) => error)).toEqual([null, null, 'not found', null]);
});

it('fails the calls that a model leaves open, and says that they may have done their work', async () => {
  const { agent, calls, operator, run } = await looseLedger(
    resource('Agent', 'model', { adapter: { type: 'claude_local' } }),
  );
  await operator('wake', { agent: 'model' });
  const { id, ends } = await run('model');
  await agent('built_in_start', bash('t1'), id);
  await ends();
  expect(await calls()).toMatchObject([
    {
      status: 'failed',
      error: 'its run ended before it answered, so it may have done some or all of its work',
    },
  ]);
});

it.each([
  [{ constraints: { forbiddenActions: ['fetch'] } }, 'the RunSpec forbids "fetch" (forbiddenActions)'],
  [
    { constraints: { allowedDomains: ['docs.example'] } },
    "https://else.example/ is outside the RunSpec's allowedDomains (docs.example)",
  ],
  [
    { budgets: { maxToolCalls: 0 } },
    'its job has made all 0 of its tool calls (maxToolCalls). Report the issue as done or blocked, and end this run',
  ],
])("refuses a program's own tool under %j, and logs it", async (runSpec, reason) => {
  const { agent, calls, logged, about } = await issueLedger(runSpec);
  const use = { id: 't1', tool: 'WebFetch', args: '', url: 'https://else.example/' };
  expect(await refusal(agent('built_in_start', use))).toBe(`refused: ${reason}`);
  expect(await calls()).toEqual([]);
  expect(await logged('call')).toMatchObject([
    { type: 'call.refused', message: `${about.runId} (worker on work) was refused WebFetch: ${reason}` },
  ]);
});
