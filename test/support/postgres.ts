import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inject, onTestFinished } from 'vitest';
import { newSchema, startPostgres } from './postgres-server.ts';
import { until } from './until.ts';

/** The URL of an empty store on the test run's one PostgreSQL, for `--db` or `openStore`. */
export async function postgresUrl() {
  return newSchema(await sharedServer());
}

/** A server of this test's own, which it may `stop` and `start`. It goes when the test ends. */
export async function privatePostgres() {
  const server = await startPostgres();
  onTestFinished(server.remove);
  return server;
}

/** The first worker to ask starts it, and the global set-up removes it. */
async function sharedServer(): Promise<string> {
  const home = inject('postgresHome');
  const outcome = join(home, 'outcome');
  if (isFirst(home)) {
    const started = await startPostgres({ home }).catch((error) => ({ failure: String(error) }));
    writeFileSync(`${outcome}.new`, JSON.stringify(started));
    renameSync(`${outcome}.new`, outcome);
  }
  await until(() => existsSync(outcome), 120_000);
  const { url, failure } = JSON.parse(readFileSync(outcome, 'utf8'));
  if (failure) throw new Error(`PostgreSQL did not start: ${failure}`);
  return url;
}

function isFirst(home: string) {
  try {
    mkdirSync(join(home, 'claimed'));
    return true;
  } catch {
    return false;
  }
}
