import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { LibsqlDriver } from '../../state/libsql-driver.ts';

/** The path of a database that does not exist yet, and goes when the test ends. */
export function databasePath() {
  const dir = mkdtempSync(join(tmpdir(), 'reeve-store-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return join(dir, 'reeve.db');
}

/** A driver on a database with one table, `notes`. */
export async function notebook(path = databasePath()) {
  const driver = new LibsqlDriver(path);
  onTestFinished(() => driver.close());
  await driver.write((sql) => sql.run('CREATE TABLE IF NOT EXISTS notes (text TEXT UNIQUE)'));
  return {
    path,
    driver,
    add: (text: string) => driver.write((sql) => sql.run('INSERT INTO notes VALUES (?)', [text])),
    async texts() {
      const rows = await driver.read((sql) => sql.all<{ text: string }>('SELECT * FROM notes ORDER BY 1'));
      return rows.map(({ text }) => text);
    },
  };
}
