import { type Driver, isPostgresUrl, type Sql } from './driver.ts';
import { LibsqlDriver } from './libsql-driver.ts';
import { holdToFormat, migrate } from './migrations/index.ts';
import { type Environment, Store } from './store.ts';

const LAST_UNGUARDED_FORMAT = 9;

/**
 * Opens a PostgreSQL URL, or a file in a folder that exists, and makes or migrates its tables as needed.
 * `socketFolder` says where this host's reconcilers listen.
 */
export async function openStore(
  location: string,
  environment?: Environment,
  socketFolder?: () => string,
): Promise<Store> {
  const driver = await connect(location);
  try {
    await migrate(driver, undefined, async (format) => {
      if (format === 0 || format > LAST_UNGUARDED_FORMAT) return;
      const { refuseUnderReconciler } = await import('./older-reconcilers.ts');
      await refuseUnderReconciler(driver, format, socketFolder?.());
    });
  } catch (error) {
    await driver.close();
    throw error;
  }
  holdToFormat(driver);
  return new Store(driver, environment);
}

/** Reads a store in whatever format it has, and migrates nothing. */
export async function peekAtStore<T>(location: string, look: (sql: Sql) => Promise<T>): Promise<T> {
  const driver = await connect(location);
  try {
    return await driver.read(look);
  } finally {
    await driver.close();
  }
}

async function connect(location: string): Promise<Driver> {
  return isPostgresUrl(location)
    ? new (await import('./postgres-driver.ts')).PostgresDriver(location)
    : new LibsqlDriver(location);
}
