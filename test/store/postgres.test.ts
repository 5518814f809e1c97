import { expect, it, onTestFinished } from 'vitest';
import { extendLease, takeLease } from '../../reconciler/stages/hosts.ts';
import { withoutPassword } from '../../state/driver.ts';
import { openStore } from '../../state/open.ts';
import { events } from '../../state/tables/events.ts';
import { proxyTo } from '../hosts/proxy.ts';
import { postgresUrl } from '../support/postgres.ts';
import { until } from '../support/until.ts';

const emit = (type) => (tx) => tx.emit({ type, message: '' });

async function open(url) {
  const store = await openStore(url);
  onTestFinished(() => store.close());
  return store;
}

it("tells a watcher of another process's news, and of nothing else", async () => {
  const url = await postgresUrl();
  const [watcher, other, stranger] = [await open(url), await open(url), await open(await postgresUrl())];
  let heard = 0;
  onTestFinished(watcher.watch(() => heard++));
  await until(() => heard === 1);

  await watcher.write(emit('wake.queued'));
  await stranger.write(emit('wake.queued'));
  await other.write(emit('run.started'));
  await other.write(async () => {});
  await other.rehearse(emit('wake.queued'));
  await other.write(emit('wake.queued'));
  await until(() => heard > 1);
  await watcher.read((db) => events.count(db, ''));
  expect(heard).toBe(2);
});

it('extends a lease while another writer holds the lock', async () => {
  const store = await open(await postgresUrl());
  await takeLease(store, { name: 'a', labels: {}, capacity: null }, 'folder', 60_000);
  const extend = (folder) => extendLease(store, 'a', folder, 60_000);
  expect(await store.write(async () => [await extend('folder'), await extend('other')])).toEqual([
    true,
    false,
  ]);
});

it('takes the lock from a writer that is cut off, which then fails, listens and writes again', async () => {
  const url = await postgresUrl();
  const proxy = await proxyTo(url);
  onTestFinished(proxy.close);
  const [near, far] = [await open(url), await open(proxy.url)];
  let heard = 0;
  onTestFinished(far.watch(() => heard++));
  await until(() => heard === 1);

  const cutOff = far.write(async (tx) => {
    await emit('run.failed')(tx);
    proxy.cut();
    await near.write(emit('run.started'));
    proxy.mend();
  });
  await expect(cutOff).rejects.toMatchObject({ kind: 'unavailable' });
  await until(() => far.read((db) => events.count(db, '')));
  await far.write(emit('run.queued'));
  const stored = await near.read((db) => events.select(db, 'ORDER BY seq'));
  expect(stored.map(({ type }) => type)).toEqual(['run.started', 'run.queued']);
  await until(() => heard === 2);
});

it('never acknowledges a write whose failed statement was ignored', async () => {
  const store = await open(await postgresUrl());
  await expect(store.write((tx) => tx.run('NONSENSE').catch(() => {}))).rejects.toThrow('ignored');
});

it.each([
  ['password', (url) => url.replace(/:[^:]*@/, ':hunter2@'), /Check the user and password/],
  ['database', (url) => url.replace('/postgres?', '/absent?'), /Create the database/],
  ['schema', (url) => `${url}_absent`, /Create the schema/],
  ['URL', (url) => url.replace(/:[^:]*@/, ':hun/ter#2@'), /percent-encoded/],
])('names the remedy for a wrong %s, and no password', async (_what, spoil, remedy) => {
  const url = spoil(await postgresUrl());
  const error = await openStore(url).catch((thrown) => thrown);
  expect(error).toMatchObject({ kind: 'unavailable', message: expect.stringMatching(remedy) });
  expect(error.message).not.toContain(/reeve:(.*)@/.exec(url)[1]);
});

it.each([
  ['postgres://me:p@s?s@db:5432/reeve', 'postgres://me@db:5432/reeve'],
  ['postgres://me@corp:secret@db/reeve', 'postgres://me@corp@db/reeve'],
  ['postgres://me@db:5432/reeve', 'postgres://me@db:5432/reeve'],
  ['postgres://db:5432/reeve?user=me&password=se@cret', 'postgres://db:5432/reeve'],
])('shows %s as %s', (url, shown) => {
  expect(withoutPassword(url)).toBe(shown);
});
