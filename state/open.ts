import { LibsqlDriver } from './libsql-driver.ts';
import { migrate } from './migrations/index.ts';
import { type Environment, Store } from './store.ts';

/** Opens the database at `path`, making or migrating it as needed. Its folder must exist. */
export async function openStore(path: string, environment?: Environment): Promise<Store> {
  const driver = new LibsqlDriver(path);
  try {
    await migrate(driver);
  } catch (error) {
    await driver.close();
    throw error;
  }
  return new Store(driver, environment);
}
