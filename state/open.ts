import { type Driver, isPostgresUrl, type Sql } from './driver.ts';
import { LibsqlDriver } from './libsql-driver.ts';
import { formatOf, holdToFormat, MIGRATIONS, migrate } from './migrations/index.ts';
import { type Environment, Store } from './store.ts';

const LAST_UNGUARDED_FORMAT = 9;

/** What matters where an older reconciler may be at work on the store. */
interface Surroundings {
  /** Where this host's reconcilers listen. */
  socketFolder(): string;
  /** A run must not fail for looking at a store that cannot be migrated yet. */
  isInRun: boolean;
}

/** Opens a PostgreSQL URL, or a file in a folder that exists, and makes or migrates its tables as needed. */
export async function openStore(
  location: string,
  environment?: Environment,
  around?: Surroundings,
): Promise<Store> {
  const driver = await connect(location);
  try {
    const format = await formatOf(driver);
    if (format > 0 && format <= LAST_UNGUARDED_FORMAT) {
      const { asIfMigrated, refusalToMigrate } = await import('./older-reconcilers.ts');
      const refusal = await refusalToMigrate(driver, format, around?.socketFolder());
      if (refusal && around?.isInRun) return new Store(asIfMigrated(driver, refusal), environment);
      if (refusal) throw refusal;
    }
    if (format < MIGRATIONS.length) await migrate(driver);
  } catch (error) {
    await driver.close();
    throw error;
  }
  holdToFormat(driver);
  return new Store(driver, environment);
}

/** Reads a store in whatever format it has, and migrates nothing. */
export function peekAtStore<T>(location: string, look: (sql: Sql) => Promise<T>): Promise<T> {
  return readOnly(location, (driver) => driver.read(look));
}

export function formatOfStore(location: string): Promise<number> {
  return readOnly(location, formatOf);
}

async function readOnly<T>(location: string, use: (driver: Driver) => Promise<T>): Promise<T> {
  const driver = await connect(location, { readOnly: true });
  try {
    return await use(driver);
  } finally {
    await driver.close();
  }
}

async function connect(location: string, access?: { readOnly: boolean }): Promise<Driver> {
  return isPostgresUrl(location)
    ? new (await import('./postgres-driver.ts')).PostgresDriver(location)
    : new LibsqlDriver(location, access);
}
