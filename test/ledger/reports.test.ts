import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { artifacts } from '../../state/tables/artifacts.ts';
import { issueLedger, refusal } from './ledger-bench.ts';

it('saves each checkpoint that differs from the last', async () => {
  const { agent } = await issueLedger();
  const changed = [];
  for (const state of [1, 2, 2, 1]) changed.push((await agent('checkpoint', { state })).changed);
  expect(changed).toEqual([true, true, false, true]);
});

it('records a link as it is, and a file outside the workspace by its whole path', async () => {
  const { agent, stored, backend, first } = await issueLedger();
  const { stateDir } = backend.places;
  const workspace = join(stateDir, 'jobs', first.jobId);
  mkdirSync(workspace, { recursive: true });
  writeFileSync(join(stateDir, 'report.txt'), 'one');
  await agent('artifact', { path: '../../report.txt', description: 'The report' });
  await agent('artifact', { path: 'https://docs.example/1' });
  expect(await stored(artifacts)).toMatchObject([
    { path: join(stateDir, 'report.txt'), size: 3, description: 'The report', runId: first.id },
    { path: 'https://docs.example/1', size: null, sha256: null },
  ]);
  expect(await refusal(agent('artifact', { path: 'see https://docs.example/2' }))).toMatch(/^not_found: /);
});

it('lets a run finish what crossed its budget, and stops it only when it spends on', async () => {
  const { agent, runs } = await issueLedger({ budgets: { maxCostUsd: 1 } });
  const stops = [];
  for (const used of [{ costUsd: 2 }, { inputTokens: 5 }, { costUsd: 1 }]) {
    await agent('usage', used);
    stops.push((await runs())[0].stopRequest);
  }
  expect(stops).toEqual([null, null, 'its job has spent $2.00 of $1.00 (maxCostUsd)']);
});

it('starts a job for an agent that takes assignments as any other assignment', async () => {
  const { operator, wakes, issue } = await issueLedger();
  await operator('start_job', { runSpec: 'job', agent: 'worker', id: 'once' });
  expect(await issue('once')).toMatchObject({ runSpec: 'job', assigneeAgent: 'worker', status: 'todo' });
  expect((await wakes()).at(-1)).toMatchObject({ issue: 'once', reason: 'issue_assigned', merged: 0 });
});
