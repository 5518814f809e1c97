import { readFileSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { Connection } from '../../state/libsql-connection.ts';
import { migrate } from '../../state/migrations/index.ts';
import { openStore } from '../../state/open.ts';
import { databasePath, notebook } from './database.ts';

const noting = (text) => () => [`INSERT INTO notes VALUES ('${text}')`];

it('applies each migration once', async () => {
  const { driver, texts } = await notebook();
  await migrate(driver, [noting('one')]);
  await Promise.all([1, 2].map(() => migrate(driver, [noting('one'), noting('two')])));
  expect(await texts()).toEqual(['one', 'two']);
});

it('applies all pending migrations or none', async () => {
  const { driver, texts } = await notebook();
  await expect(migrate(driver, [noting('one'), () => ['NONSENSE']])).rejects.toThrow('syntax');
  expect(await texts()).toEqual([]);
  await migrate(driver, [noting('one')]);
  expect(await texts()).toEqual(['one']);
});

it.each(['WAL', 'DELETE'])('refuses a newer database in %s mode, and changes no byte', async (mode) => {
  const path = databasePath();
  const newer = new Connection(path);
  newer.exec(
    `PRAGMA journal_mode = ${mode}; CREATE TABLE migrations (version); INSERT INTO migrations VALUES (999)`,
  );
  newer.close();
  const before = readFileSync(path);
  await expect(openStore(path)).rejects.toThrow(/format 999, from a newer Reeve.*Upgrade/);
  expect(readFileSync(path).equals(before)).toBe(true);
});

it.each([
  ['is no database', () => Buffer.from('not a database\n'.repeat(100))],
  ['is cut short', (bytes) => bytes.subarray(0, 5000)],
  ['is overwritten in part', (bytes) => bytes.fill(0xff, 100, 4096)],
])('names a file that %s, and leaves it alone', async (_, damage) => {
  const [good, path] = [databasePath(), databasePath()];
  await (await openStore(good)).close();
  new Connection(good).exec('PRAGMA wal_checkpoint(TRUNCATE)');
  const damaged = damage(readFileSync(good));
  writeFileSync(path, damaged);
  await expect(openStore(path)).rejects.toThrow(new RegExp(`${path}.*damaged.*backup`));
  expect(readFileSync(path).equals(damaged)).toBe(true);
});

it('names a database that cannot be opened', async () => {
  await expect(openStore(`${databasePath()}/missing/reeve.db`)).rejects.toThrow(
    /cannot use .*Make the state folder .*writable/s,
  );
});
