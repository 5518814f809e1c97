import { expect, it } from 'vitest';
import { markProbe } from '../../reconciler/apply/agent-holds.ts';
import { move } from '../../reconciler/apply/resources.ts';
import { takeTurn } from '../../reconciler/ledger/turn.ts';
import { agentStates, getAgent } from '../../state/tables/agents.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { notifications } from '../../state/tables/notifications.ts';
import { fleet, oneTask, reporter, task } from '../execution/specs.ts';
import { fault } from '../rules/facts.ts';
import { benchTop, FAILS } from '../support/bench-top.ts';
import { issue } from '../support/resources.ts';

const jobOf = (bench, { jobId }) => bench.store.read((db) => jobs.get(db, jobId));

it('earns an issue no new recovery by a change of status that ends no wait', async () => {
  const bench = await benchTop(oneTask());
  await bench.end(FAILS);
  await bench.end(FAILS);
  const [, last] = await bench.runs();
  expect(await bench.issue('work')).toMatchObject({ status: 'blocked', recoveries: 1, lastRunId: last.id });
});

it('charges a run that met its deadline with all of it, whatever the clock says', async () => {
  const bench = await benchTop(oneTask({ adapter: { timeoutSec: 60 } }));
  const run = await bench.run();
  await run.ends({ timedOut: true, ranMs: 5 });
  expect(await jobOf(bench, run)).toMatchObject({ runningMs: 60_000 });
});

it('does not wake a parent again when git edits a child that is finished', async () => {
  const specs = (title) => oneTask() + issue('part', { title, parent: 'work' });
  const bench = await benchTop(specs('Part'));
  await bench.end();
  await bench.operator('issue_done', { issue: 'part' });
  await bench.end();
  await bench.commit(specs('Renamed'));
  expect(await bench.reasons()).toEqual(['issue_assigned', 'issue_children_completed']);
});

it('keeps no news of a wake that a person was told is refused', async () => {
  const bench = await benchTop(
    reporter('dev') + reporter('other') + task('work', 'dev', { status: 'blocked' }),
  );
  await expect(bench.operator('wake', { agent: 'other', issue: 'work' })).rejects.toThrow(
    'is assigned to dev',
  );
  expect((await bench.issue('work')).news).toBeNull();
});

it.each([
  ['issue_done', 'succeeded'],
  ['issue_cancel', 'cancelled'],
])('closes the old job at a fresh retry after %s as %s', async (operation, outcome) => {
  const bench = await benchTop(oneTask());
  const run = await bench.run();
  await bench.operator(operation, { issue: 'work' });
  await bench.operator('issue_retry', { issue: 'work', fresh: true });
  expect(await jobOf(bench, run)).toMatchObject({ outcome });
  expect((await bench.run()).jobId).not.toBe(run.jobId);
});

it('spends on a probe only the holds of its own host and those of every host', async () => {
  const { store } = await benchTop(reporter('dev'));
  const holds = await store.write(async (tx) => {
    await agentStates.update(tx, 'dev', { holds: ['a', 'b', null].map((host) => fault({ host })) });
    await markProbe(
      Object.create(tx, { isShared: { value: true } }),
      await getAgent(tx, 'dev'),
      'run-1',
      'a',
    );
    return (await getAgent(tx, 'dev')).holds;
  });
  expect(holds.map(({ probe }) => probe)).toEqual(['run-1', null, 'run-1']);
});

it('names the file that a resource has moved to', async () => {
  const bench = await benchTop(oneTask());
  await bench.store.write((tx) => move(tx, { kind: 'Issue', name: 'work', file: 'moved.yaml' }));
  await expect(bench.operator('issue_assign', { issue: 'work', user: 'pat' })).rejects.toThrow(
    'Change it in moved.yaml',
  );
});

/** Takes turns at the ledger for one gated call of the bench's job. */
async function sender(bench, onUnknown = 'ask', runId = null) {
  const request = {
    ...{
      jobId: (await bench.run()).jobId,
      runId,
      tool: 'send',
      idempotencyKey: 'key',
      args: { text: '{}' },
    },
    ...{ sideEffect: 'external', sender: 'reeve', urls: [], isGated: true },
    policy: { onUnknown, onError: 'unknown', approval: 'none' },
  };
  return (owner, input) => bench.store.write((tx) => takeTurn(tx, { ...request, owner }, input, () => false));
}

it("opens a call's gate only for the process that owns the attempt", async () => {
  const turn = await sender(await benchTop(oneTask()));
  const { call } = await turn('me', { isAsking: true });
  const armed = { isAsking: false, report: { attempt: call.attempt, handle: 'h' } };
  expect((await turn('another', armed)).do).toBe('wait');
  expect(await turn('me', armed)).toMatchObject({ do: 'fire', call: { handle: 'h' } });
});

it('starts no effect for a finished issue unless one of its runs asks', async () => {
  const bench = await benchTop(oneTask());
  const turn = await sender(bench);
  await bench.operator('issue_done', { issue: 'work' });
  expect(await turn('me', { isAsking: true })).toEqual({ do: 'refuse', reason: 'issue work is done' });
});

it('wakes nobody for a verdict that the sender of the call has heard itself', async () => {
  const bench = await benchTop(reporter('dev'));
  await bench.operator('wake', { agent: 'dev' });
  const turn = await sender(bench, 'verify', (await bench.run()).id);
  const tell = (report) => turn('me', { isAsking: false, report: { attempt: 1, ...report } });
  await turn('me', { isAsking: true });
  expect((await tell({ outcome: { effect: 'unsure', error: 'timeout' } })).do).toBe('verify');
  expect((await tell({ verdict: 'happened' })).call.status).toBe('succeeded');
  expect(await bench.wakes()).toMatchObject([{ reason: 'manual' }]);
});

it('says with the news of a spent budget how to go on', async () => {
  const bench = await benchTop(
    oneTask({ budget: { monthlyUsd: 1 } }) +
      fleet({ notifications: { ops: { url: 'https://chat.example/hook' } } }),
  );
  await (await bench.run()).does('usage', { costUsd: 1 });
  expect(await bench.store.read((db) => notifications.select(db, ''))).toMatchObject([
    { event: 'budget.exhausted', remedy: 'raise budget.monthlyUsd, or wait for next month' },
  ]);
});
