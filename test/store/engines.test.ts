import { describe, expect, it, onTestFinished } from 'vitest';
import { LibsqlDriver } from '../../state/libsql-driver.ts';
import { holdToFormat, migrate } from '../../state/migrations/index.ts';
import { PostgresDriver } from '../../state/postgres-driver.ts';
import { Store } from '../../state/store.ts';
import { events } from '../../state/tables/events.ts';
import { syncState } from '../../state/tables/sync.ts';
import { wakes } from '../../state/tables/wakes.ts';
import { postgresUrl } from '../support/postgres.ts';
import { databasePath } from './database.ts';

const note = (message) => (tx) => tx.emit({ type: 'issue.comment', message });
const notes = async (store) =>
  (await store.read((db) => events.select(db, 'ORDER BY message'))).map(({ message }) => message);

describe.each([
  ['libSQL', databasePath, LibsqlDriver],
  ['PostgreSQL', postgresUrl, PostgresDriver],
])('a store on %s', (_engine, newLocation, Driver) => {
  /** Connections to one new database, as separate processes have. */
  async function connections(count) {
    const location = await newLocation();
    const drivers = Array.from({ length: count }, () => new Driver(location));
    onTestFinished(async () => {
      for (const driver of drivers) await driver.close();
    });
    return drivers;
  }

  async function stores(count = 1) {
    const drivers = await connections(count);
    await Promise.all(drivers.map((driver) => migrate(driver)));
    return drivers.map((driver) => new Store(driver));
  }

  it('loses no update when three connections read, change and write at once', async () => {
    const all = await stores(3);
    const increment = async (tx) =>
      tx.run('UPDATE sync SET generation = ?', [(await syncState(tx)).generation + 1]);
    await Promise.all(all.flatMap((store) => Array.from({ length: 20 }, () => store.write(increment))));
    expect((await all[0].read(syncState)).generation).toBe(60);
  });

  it('applies each migration once, all or none, and refuses a newer format', async () => {
    const drivers = await connections(3);
    const create = () => ['CREATE TABLE notes (text TEXT)'];
    const insert = () => ["INSERT INTO notes VALUES ('once')"];
    await expect(migrate(drivers[0], [create, () => ['NONSENSE']])).rejects.toThrow('syntax');
    await Promise.all(drivers.map((driver) => migrate(driver, [create, insert])));
    await expect(migrate(drivers[1], [create])).rejects.toThrow(/format 2, from a newer Reeve/);
    expect(await drivers[2].read((sql) => sql.all('SELECT * FROM notes'))).toEqual([{ text: 'once' }]);
  });

  it('refuses every transaction once a newer Reeve has migrated it', async () => {
    const [older, newer] = await connections(2);
    await migrate(older);
    holdToFormat(older);
    const store = new Store(older);
    await store.write(note('before'));
    await newer.write((sql) => sql.run('INSERT INTO migrations (version) VALUES (999)'));
    for (const kind of ['write', 'writeAside', 'read'])
      await expect(store[kind](note('after'))).rejects.toThrow(/newer Reeve has migrated .* 999/);
    expect(await notes(new Store(newer))).toEqual(['before']);
  });

  it('keeps a snapshot still while another connection commits', async () => {
    const [reader, writer] = await stores(2);
    const seen = await reader.read(async (db) => {
      const before = await events.count(db, '');
      await writer.write(note('meanwhile'));
      return [before, await events.count(db, '')];
    });
    expect([seen, await notes(reader)]).toEqual([[0, 0], ['meanwhile']]);
  });

  it('cleans text, sorts it by its bytes, and gives numbers back as numbers', async () => {
    const [store] = await stores();
    for (const text of ['a\0b', 'c\ud83dd', "Z'? $1 \\ 😀"]) await store.write(note(text));
    expect(await notes(store)).toEqual(["Z'? $1 \\ 😀", 'a\uFFFDb', 'c\uFFFDd']);

    const timed = (at) => store.write((tx) => events.insert(tx, { at, type: 'run.usage', message: '' }));
    for (const at of [1.6, 1e30]) await timed(at);
    const query = "SELECT MIN(at) AS least, MAX(at) AS most, SUM(seq) AS sum FROM events WHERE message = ''";
    expect(await store.read((db) => db.all(query))).toEqual([
      { least: 2, most: Number.MAX_SAFE_INTEGER, sum: 9 },
    ]);
    await expect(timed(Number.NaN)).rejects.toThrow('cannot store');
  });

  it('enforces a constraint, and undoes only the attempt, write or rehearsal that it should', async () => {
    const [store] = await stores();
    const queue = (tx, id) =>
      wakes.insert(tx, {
        ...{ id, agent: 'dev', taskKey: 'task', source: 'timer', reason: 'timer', detail: '' },
        ...{ rank: 0, status: 'queued', merged: 0, createdAt: 0 },
      });
    const queueAnother = async (tx) => {
      await note('undone')(tx);
      await queue(tx, 'second');
    };
    await store.write(async (tx) => {
      await queue(tx, 'first');
      await expect(tx.attempt(() => queueAnother(tx))).rejects.toThrow(/unique/i);
      await note('kept')(tx);
    });
    await expect(store.write(queueAnother)).rejects.toThrow(/unique/i);
    await store.rehearse(note('rehearsed'));
    await expect(store.read((db) => db.run('DELETE FROM events'))).rejects.toThrow(/read/);
    expect(await notes(store)).toEqual(['kept']);
  });
});
