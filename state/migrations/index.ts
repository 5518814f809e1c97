import { ReeveError, Superseded } from '../../specs/errors.ts';
import { type Dialect, type Driver, type Sql, send } from '../driver.ts';
import { core } from './001-core.ts';
import { ledger } from './002-ledger.ts';
import { sessions } from './003-sessions.ts';
import { hosts } from './004-hosts.ts';
import { api } from './005-api.ts';
import { sharedFiles } from './006-shared-files.ts';
import { alerts } from './007-alerts.ts';
import { openSteps } from './008-open-steps.ts';
import { requestDigests } from './009-request-digests.ts';
import { followedBranch } from './010-followed-branch.ts';
import { holds } from './011-holds.ts';
import { renamedTools } from './012-renamed-tools.ts';
import { needs } from './013-needs.ts';
import { agentHolds } from './014-agent-holds.ts';
import { meteredUsage } from './015-metered-usage.ts';
import { rework } from './016-rework.ts';
import { sessionFailures } from './017-session-failures.ts';
import { projects } from './018-projects.ts';
import { clockIndexes } from './019-clock-indexes.ts';
import { trustedKeys } from './020-trusted-keys.ts';
import { refusedHosts } from './021-refused-hosts.ts';
import { eventSubjects } from './022-event-subjects.ts';
import { resourcesByFile } from './023-resources-by-file.ts';

/** Returns the statements that take the schema up by one version. A released one never changes. */
export type Migration = (dialect: Dialect) => string[];

export const MIGRATIONS: readonly Migration[] = [
  core,
  ledger,
  sessions,
  hosts,
  api,
  sharedFiles,
  alerts,
  openSteps,
  requestDigests,
  followedBranch,
  holds,
  renamedTools,
  needs,
  agentHolds,
  meteredUsage,
  rework,
  sessionFailures,
  projects,
  clockIndexes,
  trustedKeys,
  refusedHosts,
  eventSubjects,
  resourcesByFile,
];

/** Brings the schema up to date, all or nothing. A newer database is refused before any write. */
export async function migrate(driver: Driver, migrations = MIGRATIONS): Promise<void> {
  if ((await formatOf(driver, migrations)) === migrations.length) return;
  await driver.write((sql) => applyMigrations(sql, driver.dialect, migrations));
}

/** Zero for a database with no tables yet. */
export function formatOf(driver: Driver, migrations = MIGRATIONS): Promise<number> {
  return driver.read((sql) => knownVersion(sql, driver.dialect, migrations.length));
}

export async function applyMigrations(sql: Sql, dialect: Dialect, migrations = MIGRATIONS): Promise<void> {
  let version = await knownVersion(sql, dialect, migrations.length);
  await sql.run('CREATE TABLE IF NOT EXISTS migrations (version INTEGER PRIMARY KEY)');
  if (dialect.lockFormat) await sql.run(dialect.lockFormat);
  // Over rows each statement may take long, and has the time limit to itself. With none they can go together.
  const write: typeof send = version === 0 ? send : (_, statement, args) => sql.run(statement, args);
  for (const migration of migrations.slice(version)) {
    for (const statement of migration(dialect)) await write(sql, dialect.adapt(statement));
    await write(sql, 'INSERT INTO migrations (version) VALUES (?)', [++version]);
  }
}

/** Makes a migrated store refuse every transaction, once a newer Reeve has migrated it further. */
export function holdToFormat(driver: Driver, migrations = MIGRATIONS): void {
  driver.guardFormat((format) => {
    if (format <= migrations.length) return;
    throw new Superseded(
      `a newer Reeve has migrated the state database to format ${format}, so this process no longer uses it. ` +
        'Start it again with the newer Reeve, which adopts any live runs.',
    );
  });
}

async function knownVersion(sql: Sql, dialect: Dialect, newest: number): Promise<number> {
  if ((await sql.all(dialect.tableExists, ['migrations'])).length === 0) return 0;
  const [row] = await sql.all<{ version: number | null }>('SELECT MAX(version) AS version FROM migrations');
  const version = row?.version ?? 0;
  if (version <= newest) return version;
  throw new ReeveError(
    'unavailable',
    `the state database has format ${version}, from a newer Reeve; this one reads up to ${newest}. ` +
      'It was left untouched. Upgrade Reeve, or choose another folder with --state.',
  );
}
