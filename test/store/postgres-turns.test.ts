import { expect, it, onTestFinished } from 'vitest';
import { openStore } from '../../state/open.ts';
import { events } from '../../state/tables/events.ts';
import { postgresUrl } from '../support/postgres.ts';
import { query } from '../support/postgres-server.ts';
import { until } from '../support/until.ts';
import { watchTransactions } from './round-trips.ts';

const note = (message) => (tx) => tx.emit({ type: 'issue.comment', message });
const notes = async (store) =>
  (await store.read((db) => events.select(db, 'ORDER BY seq'))).map(({ message }) => message);
const outcomes = async (promises) =>
  (await Promise.allSettled(promises)).map(({ value, reason }) => reason?.message ?? value ?? 'done');

/** Its statement is refused, and it returns without having heard so. */
const breaksUnseen = (tx) => events.insert(tx, { at: 0, type: null, message: 'broken' });

const WAITERS = 'SELECT 1 FROM pg_locks WHERE NOT granted AND objid = hashtext(current_schema())::oid';
const untilWaiting = (url, count) => until(async () => (await query(url, WAITERS)).length === count);

async function open(url) {
  const store = await openStore(url);
  onTestFinished(() => store.close());
  return store;
}

it('undoes a write that throws, and keeps the others of its commit', async () => {
  const store = await open(await postgresUrl());
  const regrets = async (tx) => {
    await note('undone')(tx);
    throw new Error('no');
  };
  const { locked } = await watchTransactions().during(async () =>
    expect(await outcomes([note('a'), regrets, note('b')].map((body) => store.write(body)))).toEqual([
      'done',
      'no',
      'done',
    ]),
  );
  expect(locked).toHaveLength(1);
  expect(await notes(store)).toEqual(['a', 'b']);
});

it.each([0, 1, 2])(
  'fails only the write whose statement was refused, in place %i of a commit',
  async (place) => {
    const store = await open(await postgresUrl());
    watchTransactions();
    const heard = [];
    store.onEvent(({ message }) => heard.push(message));
    const readsToo = (message) => (tx) =>
      note(message)(tx)
        .then(() => events.count(tx, ''))
        .then(() => {});
    const bodies = [readsToo('a'), readsToo('b')].toSpliced(place, 0, breaksUnseen);
    expect(await outcomes(bodies.map((body) => store.write(body)))).toEqual(
      ['done', 'done'].toSpliced(place, 0, expect.stringContaining('not-null')),
    );
    expect([await notes(store), heard]).toEqual([
      ['a', 'b'],
      ['a', 'b'],
    ]);
  },
);

it('gives reads that are asked together one snapshot, and fails only the one at fault', async () => {
  const store = await open(await postgresUrl());
  const count = (db) => events.count(db, '');
  const { during } = watchTransactions();
  expect(
    (await during(() => Promise.all([count, count, count].map((body) => store.read(body))))).all,
  ).toHaveLength(1);
  expect(await outcomes([(db) => db.all('NONSENSE'), count].map((body) => store.read(body)))).toEqual([
    expect.stringContaining('syntax'),
    0,
  ]);
});

it('refuses a statement that outlives its transaction', async () => {
  const store = await open(await postgresUrl());
  const kept = await store.write(async (tx) => tx);
  await expect(note('late')(kept)).rejects.toThrow('over');
  expect(await notes(store)).toEqual([]);
});

it('names the holder of the lock to a writer whose wait fails', async () => {
  const url = await postgresUrl();
  const [holder, waiter] = [await open(url), await open(`${url}&lock_timeout=20`)];
  holder.workAs("o'slow");
  const error = await holder.write(() => waiter.write(note('late')).catch((thrown) => thrown));
  expect(error).toMatchObject({
    kind: 'unavailable',
    message: expect.stringContaining(`held by reeve (process ${process.pid} on host o'slow)`),
  });
  expect(error.message).not.toContain('is running');
  await waiter.write(note('again'));
  expect(await notes(waiter)).toEqual(['again']);
});

it('makes a distant host give the lock up, whole, but only if another writer waits', async () => {
  const url = await postgresUrl();
  const { slowTo } = watchTransactions();
  const [far, near] = [await open(url), await open(url)];
  slowTo(250);
  async function dawdle(tx) {
    for (let trip = 0; trip < 50; trip++) await tx.run('SELECT 1');
  }
  await far.write((tx) => note('alone')(tx).then(() => dawdle(tx)));

  let waiting: Promise<void> | undefined;
  const inTheWay = far.write(async (tx) => {
    await note('undone')(tx);
    waiting = near.write(note('near'));
    await untilWaiting(url, 1);
    await dawdle(tx);
  });
  await expect(inTheWay).rejects.toMatchObject({
    kind: 'unavailable',
    message: expect.stringContaining('gave up'),
  });
  await waiting;
  await far.write(note('later'));
  expect(await notes(near)).toEqual(['alone', 'near', 'later']);
});

it('does not take a long wait for the lock for a slow connection', async () => {
  const url = await postgresUrl();
  const [holder, ...others] = [await open(url), await open(url), await open(url)];
  const { elapse } = watchTransactions();
  const readsFirst = (tx) => events.count(tx, '').then(() => note('waited')(tx));
  const [waiting] = await holder.write(async () => {
    const writes = outcomes(others.map((store) => store.write(readsFirst)));
    await untilWaiting(url, 2);
    elapse(20_000);
    return [writes];
  });
  expect(await waiting).toEqual(['done', 'done']);
});

it('lets one of two distant hosts finish, since neither would do better than the other', async () => {
  const url = await postgresUrl();
  watchTransactions(250);
  const [one, other] = [await open(url), await open(url)];
  let waiting: Promise<void> | undefined;
  await one.write(async (tx) => {
    await note('first')(tx);
    waiting = other.write(note('second'));
    await untilWaiting(url, 1);
    for (let trip = 0; trip < 50; trip++) await tx.run('SELECT 1');
  });
  await waiting;
  expect(await notes(one)).toEqual(['first', 'second']);
});
