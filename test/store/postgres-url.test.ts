import { randomUUID } from 'node:crypto';
import { chmodSync } from 'node:fs';
import { userInfo } from 'node:os';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { formatOfStore, openStore } from '../../state/open.ts';
import { PostgresUrl } from '../../state/postgres-url.ts';
import { sandbox } from '../support/index.ts';
import { postgresUrl } from '../support/postgres.ts';
import { query } from '../support/postgres-server.ts';

beforeEach(() => {
  for (const name of Object.keys(process.env)) if (/^(PG|USER$)/.test(name)) vi.stubEnv(name, undefined);
  vi.stubEnv('HOME', '/nonexistent');
});
afterEach(() => vi.unstubAllEnvs());

it.each([
  ['postgres://db/reeve', { user: userInfo().username, host: 'db', port: 5432, database: 'reeve' }],
  ['postgresql://me%40corp@[::1]:6432', { user: 'me@corp', host: '::1', port: 6432, database: 'me@corp' }],
  [
    'postgres:///?host=/run/db&dbname=d&user=u&port=7',
    { user: 'u', host: '/run/db', port: 7, database: 'd' },
  ],
  ['postgres://u@%2Frun%2Fdb/d?application_name=x', { host: '/run/db', application_name: 'x' }],
  ['postgres://u:a,b@db/d', { host: 'db' }],
])('reads %s', (url, settings) => {
  expect(new PostgresUrl(url).settings).toMatchObject(settings);
});

it.each([
  ['postgres://one:5432,two:5432/d', /several hosts/],
  ['postgres:///d?host=/nonexistent&port=abc', /port is not a number/],
  ['postgres:///d?service=main', /Write the service's host/],
  ['postgres:///d?host=/nonexistent&sslmode=required', /one of disable, allow/],
])('says what to set in place of %s', async (url, remedy) => {
  await expect(formatOfStore(url)).rejects.toThrow(remedy);
});

it('finds a password as psql does, and says why it has none', () => {
  const box = sandbox({ git: false });
  const password = (address) =>
    new PostgresUrl(`postgres://${address}passfile=${box.path('pass')}`).password();
  box.write({ pass: '# a note\r\ndb:5432:other:me:no\r\ndb:*:*:me:a\\:b\\\\c\r\nlocalhost:*:*:*:near\r\n' });
  chmodSync(box.path('pass'), 0o644);
  expect(() => password('me@db/d?')).toThrow(/chmod 600/);
  chmodSync(box.path('pass'), 0o600);
  expect(['me@db/d?', 'me:own@db/d?', 'me@/d?host=/run&'].map(password)).toEqual(['a:b\\c', 'own', 'near']);
  expect(() => password('you@db/d?')).toThrow(/password for "you".*PGPASSWORD/);
});

it('refuses a database that is not UTF-8, unless it is SQL_ASCII and has a store', async () => {
  const [server] = (await postgresUrl()).split('?');
  async function encoded(encoding) {
    const name = `encoded_${randomUUID().slice(0, 8)}`;
    await query(server, `CREATE DATABASE ${name} ENCODING '${encoding}' TEMPLATE template0`);
    const url = server.replace(/postgres$/, name);
    await expect(openStore(url)).rejects.toThrow(`encoding is ${encoding}, and Reeve needs UTF8`);
    await query(url, 'CREATE TABLE migrations AS SELECT 9 AS version');
    return url;
  }
  await expect(formatOfStore(await encoded('LATIN1'))).rejects.toThrow('pg_dump');
  expect(await formatOfStore(await encoded('SQL_ASCII'))).toBe(9);
});
