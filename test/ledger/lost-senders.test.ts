import { expect, it } from 'vitest';
import { recordLoss } from '../../reconciler/ledger/turn.ts';
import { runs } from '../../state/tables/runs.ts';
import { DECLINED, DONE, issueLedger } from './ledger-bench.ts';

const LOST = { status: 'unknown', settler: 'person', error: 'its sender died before the answer was stored' };
const asShared = (tx) => Object.create(tx, { isShared: { value: true } });

it('takes the request of a dead sender for unknown, and does not send it again', async () => {
  const { sender } = await issueLedger();
  const other = sender({ owner: 'other' });
  await other.ask();
  other.dies();
  expect(await sender().ask()).toMatchObject({ do: 'finish', call: LOST });
});

it('records the same when a pass finds the sender dead', async () => {
  const { sender, store, job, calls } = await issueLedger();
  const [{ call }, itsJob] = [await sender().ask(), await job()];
  await store.write((tx) => recordLoss(tx, call, itsJob));
  expect(await calls()).toMatchObject([LOST]);
});

it('hears only a success from a sender that was given up for lost', async () => {
  const { sender, calls } = await issueLedger();
  const other = sender({ owner: 'other' });
  await other.ask();
  other.dies();
  await sender().ask();
  await other.tell({ outcome: DECLINED });
  expect(await calls()).toMatchObject([LOST]);
  await other.tell({ outcome: DONE });
  expect(await calls()).toMatchObject([{ status: 'succeeded' }]);
});

it("lets one sender take over a dead sender's process, and has the others wait", async () => {
  const { sender, calls } = await issueLedger();
  const on = (owner) => sender({ owner, host: 'a', isGated: true });
  await on('first').ask();
  await on('first').tell({ handle: 'pid 7' });
  on('first').dies();
  expect(await on('second').ask()).toMatchObject({ do: 'recover', call: { handle: 'pid 7' } });
  expect(await calls()).toMatchObject([{ owner: 'second', host: 'a' }]);
  expect(await on('third').ask()).toEqual({ do: 'wait', ms: 50, isSharing: true });
});

it('does not take a sender on another host for dead', async () => {
  const { sender } = await issueLedger();
  const other = sender({ owner: 'other', host: 'a' });
  await other.ask();
  other.dies();
  expect((await sender({ host: 'b' }).ask()).do).toBe('wait');
  expect((await sender({ host: 'a' }).ask()).call).toMatchObject(LOST);
});

it.each([
  ["its run's", {}, 'runs-host'],
  ['the one that it names', { host: 'named' }, 'named'],
  ['none, if it has no run', { runId: null }, null],
])("stores as a sender's host, in a shared store, %s", async (_, request, host) => {
  const { sender, store, first, calls } = await issueLedger();
  await store.write((tx) => runs.update(tx, first.id, { host: 'runs-host' }));
  await sender(request, asShared).ask();
  expect(await calls()).toMatchObject([{ host }]);
});

it.each([
  ["holds back other effects for a Tool's request whose sender died", {}, true, 'refuse'],
  ['goes on beside a sender that lives', {}, false, 'send'],
  ['goes on beside a lost read', { sideEffect: 'read_only' }, true, 'send'],
  ['goes on beside a process that can be asked how it ended', { isGated: true }, true, 'send'],
  ["goes on beside a program's own effect, which a pass settles", { sender: 'caller' }, true, 'send'],
])('%s', async (_, request, dies, next) => {
  const { sender } = await issueLedger();
  const other = sender({ owner: 'other', ...request });
  await other.ask();
  if (dies) other.dies();
  expect((await sender({ tool: 'pay' }).ask()).do).toBe(next);
});

it('does not repeat a read as an effect beside an unknown call', async () => {
  const { sender } = await issueLedger();
  await sender({ tool: 'get', sideEffect: 'read_only' }).sends(DONE);
  await sender().sends({ effect: 'lost', error: 'gone' });
  expect(await sender({ tool: 'get' }).ask()).toMatchObject({ do: 'finish', replayed: true });
});
