import { expect, it } from 'vitest';
import { takeTurn } from '../../reconciler/ledger/turn.ts';
import { fleetMetrics } from '../../src/service/metrics/exposition.ts';
import { Announcer } from '../../src/service/notifications/announcer.ts';
import { LISTS } from '../../src/views/lists.ts';
import { fleetStatus } from '../../src/views/status.ts';
import { Waits } from '../../src/views/waits.ts';
import { approvals } from '../../state/tables/approvals.ts';
import { calls } from '../../state/tables/calls.ts';
import { notifications } from '../../state/tables/notifications.ts';
import { benchTop, HOUR, MINUTE } from '../support/bench-top.ts';
import { issue, resource } from '../support/index.ts';
import { fleet, reporter, task } from './specs.ts';

const TARGET = fleet({ notifications: { ops: { url: 'http://127.0.0.1:1/' } } });

async function watched(specs) {
  const bench = await benchTop(TARGET + specs);
  const [waits, announcer] = [new Waits(), new Announcer()];
  const all = (table) => bench.store.read((db) => table.select(db, 'ORDER BY seq'));
  return {
    ...bench,
    all,
    /** As a console that has been asking all along sees them, which must be what a fresh look sees. */
    async needs() {
      const { needsPerson } = await bench.store.read((db) => fleetStatus(db, waits));
      expect(needsPerson).toEqual((await bench.store.read(fleetStatus)).needsPerson);
      return needsPerson.map(({ kind, name, behind }) => [`${kind} ${name}`, ...behind.issues].join(' < '));
    },
    async told() {
      await announcer.announce(bench.store);
      return (await all(notifications))
        .filter(({ event }) => event === 'person.needed')
        .map(({ message }) => message);
    },
  };
}

it('shows a child that nobody owns in status, describe, get, the metrics and one notification', async () => {
  const bench = await watched(
    reporter('dev') + task('x') + task('y', 'dev', { blockedBy: ['x'] }) + issue('apart'),
  );
  await (await bench.run()).does('issue_create', { name: 'help', title: 'Help', blocksParent: true });
  expect([await bench.needs(), await bench.told()]).toEqual([[], []]);
  await bench.end();

  expect(await bench.needs()).toEqual(['issue help < x < y']);
  for (const name of ['help', 'x', 'y'])
    expect(await bench.outlook(name)).toMatchObject({ needsPerson: true });
  const { items } = await bench.store.read((db) => LISTS.issues(db, {}));
  expect(Object.fromEntries(items.map(({ name, need }) => [name, need?.name]))).toEqual({
    x: 'help',
    y: 'help',
    help: 'help',
  });
  expect(await fleetMetrics(bench.backend, new Waits())).toContain('reeve_needs_person 1\n');
  await bench.told();
  expect(await bench.told()).toEqual(['issue help needs a person: it has no assignee. It holds up x, y']);

  await bench.operator('issue_assign', { issue: 'help', agent: 'dev' });
  expect([await bench.needs(), await bench.told()]).toMatchObject([[], { length: 1 }]);
  await bench.operator('issue_assign', { issue: 'help', user: 'pat' });
  expect((await bench.told())[1]).toContain('belongs to pat');
});

it('shows a cycle that a commit closes, until a blocker is dropped', async () => {
  const specs = (paused, more) => reporter('dev', { paused }) + task('a', 'dev', more) + task('b');
  const bench = await watched(specs(true));
  await bench.operator('issue_add_blocker', { issue: 'b', blocker: 'a' });
  await bench.commit(TARGET + specs(false, { blockedBy: ['b'] }));
  expect([await bench.needs(), await bench.told()]).toEqual([
    ['issue a < b'],
    [expect.stringContaining('a -> b -> a')],
  ]);
  await bench.operator('issue_remove_blocker', { issue: 'b', blocker: 'a' });
  expect([await bench.needs(), await bench.live()]).toMatchObject([[], [{ issue: 'b' }]]);
});

it('tells of many new needs in one notification', async () => {
  const pairs = Array.from(
    { length: 6 },
    (_, n) => issue(`u${n}`) + task(`w${n}`, 'dev', { blockedBy: [`u${n}`] }),
  );
  const bench = await watched(reporter('dev') + pairs.join(''));
  expect(await bench.told()).toEqual([expect.stringMatching(/^6 more things need a person: issue u0/)]);
});

it('asks a person about an outside system after a day with no news', async () => {
  const bench = await watched(reporter('dev') + task('x'));
  await (await bench.run()).does('issue_block', { message: 'the transfer', who: 'the bank', external: true });
  await bench.end();
  await bench.after(23 * HOUR);
  expect(await bench.store.read(fleetStatus)).toMatchObject({ needsPerson: [], waiting: [{ name: 'x' }] });
  await bench.after(HOUR);
  expect([await bench.needs(), await bench.told()]).toEqual([
    ['issue x'],
    [expect.stringContaining('the bank')],
  ]);
});

it("blocks a resting issue whose job is spent, and pays for no timer's run after that", async () => {
  const model = resource('Agent', 'dev', {
    adapter: { type: 'claude_local' },
    heartbeat: { intervalSec: 60 },
  });
  const once = resource('RunSpec', 'once', { objective: 'Go', budgets: { maxRuns: 1 } });
  const bench = await watched(model + once + task('x', 'dev', { runSpec: 'once' }));
  await bench.after(MINUTE);
  await bench.end();
  for (let beat = 0; beat < 3; beat++) await bench.after(MINUTE);
  expect([await bench.reasons(), await bench.needs()]).toEqual([['issue_assigned'], ['issue x']]);
  expect(await bench.comments()).toEqual([expect.stringMatching(/maxRuns.*\n.*issue retry x/)]);
});

it('wakes each job whose call is approved, and lists a call that its run then leaves unsent', async () => {
  const bench = await watched(reporter('dev', { maxConcurrentRuns: 2 }));
  const jobs = [];
  for (const idempotencyKey of ['ann', 'bob']) {
    await bench.operator('wake', { agent: 'dev' });
    const { id: runId, jobId } = await bench.run();
    const policy = { onUnknown: 'ask', onError: 'unknown', approval: 'required' };
    const request = {
      jobId,
      runId,
      idempotencyKey,
      policy,
      tool: 'send',
      sideEffect: 'external',
      sender: 'reeve',
      args: { text: '{}' },
      urls: [],
      owner: 'me',
    };
    await bench.store.write((tx) => takeTurn(tx, request, { isAsking: true }, () => false));
    await bench.end();
    jobs.push(jobId);
  }
  const [first, second] = await bench.all(approvals);
  await bench.operator('pause', { agent: 'dev' });
  for (const { id } of [first, second, second]) await bench.operator('approve', { id });
  expect(await bench.needs()).toEqual([]);
  await bench.operator('resume', { agent: 'dev' });
  for (const jobId of jobs) {
    expect(await bench.live()).toMatchObject([{ jobId }]);
    await bench.end();
  }

  expect(await bench.needs()).toEqual([`call ${first.callId}`, `call ${second.callId}`]);
  await bench.operator('approve', { id: first.id });
  await bench.operator('reject', { id: second.id });
  expect([await bench.needs(), await bench.live()]).toMatchObject([[], [{ jobId: jobs[0] }]]);
  expect(await bench.all(calls)).toMatchObject([{ status: 'prepared' }, { status: 'cancelled' }]);
});

it('counts in the metrics that no reconciler comes', async () => {
  const bench = await watched(reporter('dev', { heartbeat: { intervalSec: 60 } }));
  bench.setClock(bench.now() + HOUR);
  expect(await fleetMetrics(bench.backend, new Waits())).toContain('reeve_needs_person 1\n');
});
