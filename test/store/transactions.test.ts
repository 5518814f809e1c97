import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { Connection } from '../../state/libsql-connection.ts';
import { openStore } from '../../state/open.ts';
import { Store } from '../../state/store.ts';
import { events } from '../../state/tables/events.ts';
import { syncState } from '../../state/tables/sync.ts';
import { PROJECT_ROOT } from '../support/build.ts';
import { sandbox } from '../support/index.ts';
import { databasePath, notebook } from './database.ts';

it('flushes every commit, and never checkpoints unguarded', async () => {
  const { driver } = await notebook();
  const pragma = async (name) => (await driver.read((sql) => sql.all(`PRAGMA ${name}`)))[0][name];
  expect(await Promise.all(['synchronous', 'journal_mode', 'wal_autocheckpoint'].map(pragma))).toEqual([
    2,
    'wal',
    0,
  ]);
});

it('undoes a transaction that fails after an await, and keeps the others of its batch', async () => {
  const { driver, add, texts } = await notebook();
  const failing = () =>
    driver.write(async (sql) => {
      await sql.run("INSERT INTO notes VALUES ('undone')");
      await sleep(1);
      throw new Error('changed its mind');
    });
  const outcomes = await Promise.allSettled([add('a'), failing(), add('a'), add('b')]);
  expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'rejected', 'fulfilled']);
  expect(await texts()).toEqual(['a', 'b']);
});

it('keeps exactly the writes of those in a batch that succeed, whatever they undid themselves', async () => {
  const { driver, texts } = await notebook();
  const store = new Store(driver);
  const note = (tx, text) => tx.run('INSERT INTO notes VALUES (?)', [text]);
  const notesAndFails = (text) => async (tx) => {
    await note(tx, text);
    throw new Error('no');
  };
  const keeps = (text) => async (tx) => {
    await note(tx, text);
    await expect(note(tx, text)).rejects.toThrow('UNIQUE');
    await expect(tx.attempt(() => notesAndFails(`${text} undone`)(tx))).rejects.toThrow('no');
  };
  await Promise.allSettled([
    store.write(keeps('a')),
    store.rehearse((tx) => note(tx, 'rehearsed')),
    store.write(notesAndFails('b')),
    store.write(keeps('c')),
    store.write(notesAndFails('d')),
    store.write(keeps('e')),
  ]);
  expect(await texts()).toEqual(['a', 'c', 'e']);
});

it('refuses a write inside a read', async () => {
  const { driver } = await notebook();
  await expect(driver.read((sql) => sql.run('DELETE FROM notes'))).rejects.toThrow('a read cannot write');
});

it('waits for a lock without blocking the event loop', async () => {
  const { path, add, texts } = await notebook();
  const rival = new Connection(path);
  rival.exec('BEGIN IMMEDIATE');
  const adding = add('late');
  expect(await Promise.race([adding, sleep(50, 'waiting')])).toBe('waiting');
  rival.exec('COMMIT');
  await adding;
  expect(await texts()).toEqual(['late']);
});

it('tells listeners only of events that were committed', async () => {
  const store = await openStore(databasePath());
  const heard = [];
  store.onEvent(({ message }) => heard.push(message));
  const emitAndFail = async (tx) => {
    await tx.emit({ type: 'issue.comment', message: 'undone' });
    throw new Error('no');
  };
  await expect(store.write(emitAndFail)).rejects.toThrow('no');
  await store.write(async (tx) => {
    await expect(tx.attempt(() => emitAndFail(tx))).rejects.toThrow('no');
    await tx.emit({ type: 'issue.comment', message: 'kept' });
  });
  expect(heard).toEqual(['kept']);
  expect(await store.read((db) => events.select(db, ''))).toMatchObject([{ message: 'kept' }]);
});

it('names a full disk, acknowledges only what it kept, and works again once there is room', async () => {
  const { driver, add, texts } = await notebook();
  const limitPages = (pages) => driver.read((sql) => sql.all(`PRAGMA max_page_count = ${pages}`));
  await limitPages(8);
  const [small, large] = await Promise.allSettled([
    add('small'),
    new Store(driver).write((tx) =>
      tx.attempt(() => tx.run('INSERT INTO notes VALUES (?)', ['x'.repeat(1e6)])),
    ),
  ]);
  expect(large.reason).toMatchObject({
    kind: 'unavailable',
    message: expect.stringContaining('Free some disk'),
  });
  expect(await texts()).toEqual(small.status === 'fulfilled' ? ['small'] : []);
  await limitPages(10_000);
  expect(await add('x'.repeat(1e6))).toBe(1);
});

it('loses nothing and bounds the write-ahead log when four processes create and write at once', async () => {
  const box = sandbox({ git: false });
  const path = box.path('reeve.db');
  const args = ['--import', 'tsx', fileURLToPath(new URL('writer.ts', import.meta.url)), path, '150'];
  const writers = [1, 2, 3, 4].map(() => box.spawn(process.execPath, args, { cwd: PROJECT_ROOT }).exited);
  for (const { code, stdout, stderr } of await Promise.all(writers)) {
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    // They write over 25 MB between them.
    expect(Number(stdout)).toBeLessThan(8 * 2 ** 20);
  }
  const store = await openStore(path);
  expect((await store.read(syncState)).generation).toBe(600);
  expect(await store.read((db) => events.count(db, ''))).toBe(600);
  expect(await store.read((db) => db.all('PRAGMA integrity_check'))).toEqual([{ integrity_check: 'ok' }]);
});
