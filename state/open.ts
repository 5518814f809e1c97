import { isPostgresUrl } from './driver.ts';
import { LibsqlDriver } from './libsql-driver.ts';
import { migrate } from './migrations/index.ts';
import { type Environment, Store } from './store.ts';

/** Opens a PostgreSQL URL, or a file in a folder that exists, and makes or migrates its tables as needed. */
export async function openStore(location: string, environment?: Environment): Promise<Store> {
  const driver = isPostgresUrl(location)
    ? new (await import('./postgres-driver.ts')).PostgresDriver(location)
    : new LibsqlDriver(location);
  try {
    await migrate(driver);
  } catch (error) {
    await driver.close();
    throw error;
  }
  return new Store(driver, environment);
}
