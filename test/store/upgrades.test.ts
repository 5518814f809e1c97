import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { FORMAT } from '../../state/driver.ts';
import { LibsqlDriver } from '../../state/libsql-driver.ts';
import { holdToFormat, MIGRATIONS, migrate } from '../../state/migrations/index.ts';
import { openStore } from '../../state/open.ts';
import { PostgresDriver } from '../../state/postgres-driver.ts';
import { issue, sandbox, until } from '../support/index.ts';
import { postgresUrl } from '../support/postgres.ts';
import { databasePath } from './database.ts';

const formatOf = async (driver) => (await driver.read((sql) => sql.all(FORMAT)))[0].format;
const refusal = (who) => new RegExp(`older Reeve is reconciling it \\(${who}.*Stop that first.*adopts`);

async function inFormat9(driver) {
  onTestFinished(() => driver.close());
  await migrate(driver, MIGRATIONS.slice(0, 9));
  return driver;
}

it('migrates from format 9 only once no socket accepts connections, and lets a run look meanwhile', async () => {
  const state = dirname(databasePath());
  const older = await inFormat9(new LibsqlDriver(join(state, 'reeve.db')));
  mkdirSync(join(state, 'sockets'));
  writeFileSync(join(state, 'sockets/11.sock'), '');
  const server = createServer((socket) => socket.destroy()).listen(join(state, 'sockets/22.sock'));
  await once(server, 'listening');
  const box = sandbox();
  const status = () => box.reeve(['get', 'issues', '--state', state]);

  expect(await status()).toMatchObject({ code: 3, stderr: expect.stringMatching(refusal('process 22')) });
  const inRun = { env: { REEVE_RUN_ID: 'run-000000000000' } };
  expect(await box.json(['status', '--state', state], inRun)).toBeTypeOf('object');
  expect(await formatOf(older)).toBe(9);
  await once(server.close(), 'close');
  expect((await status()).code).toBe(0);
  expect(await formatOf(older)).toBe(MIGRATIONS.length);
});

it('migrates PostgreSQL from format 9 only once no host listens or renews its lease', async () => {
  const url = await postgresUrl();
  const older = await inFormat9(new PostgresDriver(url));
  let stopListening: () => void;
  await new Promise((resolve) => {
    stopListening = older.watch(resolve);
  });
  await expect(openStore(url)).rejects.toThrow(refusal('a connection'));
  stopListening();

  const lease = (statement) => older.write((sql, now) => sql.run(statement, [now + 3000]));
  await lease(`INSERT INTO hosts (name, folder_id, labels, draining, joined_at, lease_until)
    VALUES ('east', 'f', '{}', 0, 0, ?)`);
  const renewing = setInterval(() => lease('UPDATE hosts SET lease_until = ?'), 100);
  await expect(openStore(url).finally(() => clearInterval(renewing))).rejects.toThrow(refusal('host east'));
  const box = sandbox();
  box.commit({ 'specs/all.yaml': issue('note') });
  expect((await box.reeve(['doctor', '--db', url])).stdout).toMatch(/warning +database: .* has format 9/);
  expect(await formatOf(older)).toBe(9);

  await lease('UPDATE hosts SET lease_until = ?');
  await (await openStore(url)).close();
  expect(await formatOf(older)).toBe(MIGRATIONS.length);
});

it('commits no migration ahead of a write that takes no turn', async () => {
  const url = await postgresUrl();
  const [older, newer] = [new PostgresDriver(url), new PostgresDriver(url)];
  onTestFinished(() => Promise.all([older.close(), newer.close()]));
  await migrate(older);
  holdToFormat(older);
  let migrating: Promise<void>;
  const formatAtWrite = await older.writeAside(async (sql) => {
    migrating = migrate(newer, [...MIGRATIONS, () => []]);
    const waiting = "SELECT pid FROM pg_locks WHERE relation = 'migrations'::regclass AND NOT granted";
    const format = async () => (await sql.all(FORMAT))[0].format;
    await until(async () => (await sql.all(waiting)).length > 0 || (await format()) > MIGRATIONS.length);
    return format();
  });
  await migrating;
  expect([formatAtWrite, await formatOf(newer)]).toEqual([MIGRATIONS.length, MIGRATIONS.length + 1]);
});

it.for(['libSQL', 'PostgreSQL'])(
  'gives columns to the events that are yet to be traced, on %s',
  async (engine) => {
    const driver = await inFormat9(
      engine === 'libSQL' ? new LibsqlDriver(databasePath()) : new PostgresDriver(await postgresUrl()),
    );
    const id = 'call-0123456789ab';
    const log = [
      ['call.running', `${id} (s3) started`, id, 1, null],
      ['call.failed', `${id} (s3) failed: it answered 408`, id, null, null],
      ['call.running', `${id} (s3) started attempt 12`, id, 12, null],
      ['call.succeeded', `${id} (s3) succeeded`, id, null, null],
      ['call.refused', 'a call of s3 was refused: no', null, null, null],
      ['issue.status', 'issue a is todo: issue b is done: so it is free', null, null, null],
      ['issue.status', 'issue a is cancelled: not needed', null, null, 'cancelled'],
      ['issue.status', 'issue a is done: its run succeeded', null, null, 'done'],
    ];
    await driver.write(async (sql) => {
      await sql.run('INSERT INTO trace_cursor (id, event_seq, due_at) VALUES (1, 3, 0)');
      const insert = "INSERT INTO events (at, issue, job_id, type, message) VALUES (0, 'a', 'job', ?, ?)";
      for (const event of log) await sql.run(insert, event.slice(0, 2));
    });
    await migrate(driver);
    const query = 'SELECT type, message, call_id, attempt, issue_status FROM events ORDER BY seq';
    expect((await driver.read((sql) => sql.all(query))).map(Object.values)).toEqual(log);
  },
);
