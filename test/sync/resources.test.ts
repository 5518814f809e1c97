import { expect, it } from 'vitest';
import { apply } from '../../reconciler/apply/index.ts';
import { agentStates, getAgent } from '../../state/tables/agents.ts';
import { addBlocker, unresolvedBlockers } from '../../state/tables/issues.ts';
import { agent, issue, until } from '../support/index.ts';
import { fleet } from './fleet.ts';

const WAITS = 'echo $REEVE_AGENT >> started; until [ -e go ]; do sleep 0.02; done';
const worker = agent('worker', WAITS);
const task = (spec = {}) => issue('task', { assigneeAgent: 'worker', ...spec });
const renamed = (yaml, from, to) => yaml.replace(`name: ${from}`, `name: ${to}\n  previousName: ${from}`);
const statuses = async (team) => (await team.runs()).map(({ agent, status }) => `${agent} ${status}`);
const act = (team, action) => team.store.write((tx) => apply(tx, [{ reason: 'by hand', ...action }]));

async function running(specs = worker + task()) {
  const team = await fleet();
  await team.pass(specs);
  await until(() => team.exists('started'));
  return team;
}

it('renames an agent and its issue under a live run, and back again, with their history', async () => {
  const team = await running();
  await team.pass(
    renamed(worker, 'worker', 'hand') + renamed(task({ assigneeAgent: 'hand' }), 'task', 'chore'),
  );
  team.write({ go: '' });
  await team.once();
  expect(await team.runs()).toMatchObject([{ agent: 'hand', issue: 'chore', status: 'succeeded' }]);
  await team.once(worker + task());
  expect(await team.runs()).toMatchObject([{ agent: 'worker', issue: 'task' }]);
  expect((await team.issue('task')).status).toBe('done');
});

it('cancels a removed issue and its run, resumes it when it returns, and not once it is done', async () => {
  const team = await running();
  await team.once(worker);
  expect(await team.issue('task')).toMatchObject({
    status: 'cancelled',
    checkoutRunId: null,
    executionRunId: null,
  });
  team.write({ go: '' });
  for (const specs of [worker + task(), worker, worker + task()]) await team.once(specs);
  expect(await team.issue('task')).toMatchObject({ status: 'done', archivedAt: null });
  expect(await statuses(team)).toEqual(['worker cancelled', 'worker succeeded']);
});

it('leaves cancelled an issue that returns, if a person had cancelled it', async () => {
  const team = await fleet();
  await team.pass(worker + issue('task'));
  await act(team, { type: 'set_status', issue: 'task', status: 'cancelled' });
  for (const specs of [worker, worker + issue('task')]) await team.pass(specs);
  expect((await team.issue('task')).status).toBe('cancelled');
});

it('stops the runs of a removed agent, and blocks the issues that it claimed', async () => {
  const team = await fleet();
  await team.pass(worker + issue('task'));
  await act(team, { type: 'assign_issue', issue: 'task', agent: 'worker', user: null });
  await team.pass();
  await team.once(issue('task'));
  expect(await statuses(team)).toEqual(['worker cancelled']);
  expect((await team.issue('task')).status).toBe('blocked');
  expect(await team.comments()).toMatchObject([{ body: expect.stringContaining('worker was removed') }]);
});

it('reassigns by stopping the run, and keeps the job', async () => {
  const team = await running();
  await team.once(worker + agent('other', 'true') + task({ assigneeAgent: 'other' }));
  expect(await statuses(team)).toEqual(['worker cancelled', 'other succeeded']);
  expect(new Set((await team.runs()).map(({ jobId }) => jobId)).size).toBe(1);
});

it('lets a run keep the configuration and commit that it started with', async () => {
  const team = await running();
  const revision = team.git('rev-parse', 'HEAD');
  await team.pass(agent('worker', 'false') + task());
  team.write({ go: '' });
  await team.once();
  expect(await team.runs()).toMatchObject([
    { status: 'succeeded', revision, config: { adapter: { args: ['-c', WAITS] } } },
  ]);
});

it('applies a declared status when it changes, and never again', async () => {
  const team = await fleet();
  team.write({ go: '' });
  await team.once(worker + task());
  await team.once(worker + task({ title: 'Edited' }));
  expect(await team.issue('task')).toMatchObject({ title: 'Edited', status: 'done' });
  expect(await team.runs()).toHaveLength(1);
  for (const status of ['backlog', 'todo']) await team.once(worker + task({ status }));
  expect(await team.runs()).toHaveLength(2);
});

it('keeps the pause, claim, blocker and issue that were made at run time', async () => {
  const team = await fleet();
  await team.pass(worker + issue('task', { blockedBy: ['declared'] }) + issue('declared'));
  const made = {
    name: 'made',
    origin: 'person',
    title: 'Made',
    description: '',
    status: 'todo',
    priority: 'low',
  };
  await act(team, { type: 'create_issue', issue: made });
  await act(team, { type: 'assign_issue', issue: 'task', agent: 'worker', user: null });
  await team.store.write(async (tx) => {
    await agentStates.update(tx, 'worker', { paused: true });
    await addBlocker(tx, 'task', 'made', 'runtime');
  });
  await team.pass(agent('worker', 'true', { paused: false }) + issue('task', { title: 'Edited' }));
  expect(await team.issue('task')).toMatchObject({ title: 'Edited', assigneeAgent: 'worker' });
  expect(await team.store.read((db) => unresolvedBlockers(db, ['task']))).toMatchObject([
    { name: 'made', status: 'todo' },
  ]);
  expect((await team.store.read((db) => getAgent(db, 'worker'))).paused).toBe(true);
});
