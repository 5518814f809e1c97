import { IN_MEMORY, LibsqlDriver } from '../../state/libsql-driver.ts';
import { migrate } from '../../state/migrations/index.ts';
import { Store } from '../../state/store.ts';

const spare = [];

/** A database, with a way to put back the rows that its migrations left. */
async function newDatabase() {
  const driver = new LibsqlDriver(IN_MEMORY);
  await migrate(driver);
  const atFirst = await driver.read(async (sql) => {
    const tables = await sql.all("SELECT name FROM sqlite_master WHERE type = 'table'");
    return Promise.all(tables.map(async ({ name }) => [name, await sql.all(`SELECT * FROM ${name}`)]));
  });
  const reset = () =>
    driver.write(async (sql) => {
      for (const [table, rows] of atFirst) {
        await sql.run(`DELETE FROM ${table}`);
        for (const values of rows.map(Object.values))
          await sql.run(`INSERT INTO ${table} VALUES (${values.map(() => '?')})`, values);
      }
    });
  return { driver, reset };
}

/**
 * A real store in memory, whose database is emptied for the next test when it is closed. Making its tables and
 * preparing its statements cost more than most tests do. A test that takes one must leave no work under way.
 */
export async function recycledStore(environment) {
  const database = spare.pop() ?? (await newDatabase());
  const close = () => database.reset().then(() => void spare.push(database));
  return Object.assign(new Store(database.driver, environment), { close });
}
