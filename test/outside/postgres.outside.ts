import { execFileSync } from 'node:child_process';
import { chmodSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { openStore, peekAtStore } from '../../state/open.ts';
import { freePort } from '../support/free-port.ts';
import { agent, issue, sandbox, until } from '../support/index.ts';
import { query, startPostgres } from '../support/postgres-server.ts';
import { program, serve } from './programs.ts';

const certificates = mkdtempSync(join(tmpdir(), 'reeve-certificates-'));
const file = (name) => join(certificates, name);
let secure: Awaited<ReturnType<typeof startPostgres>>;
let plain: typeof secure;

function certify(name, subject, ...more) {
  const request = `req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=${subject} -keyout ${name}.key -out ${name}.crt`;
  execFileSync(program('openssl'), [...request.split(' '), ...more], { cwd: certificates, stdio: 'pipe' });
}

beforeAll(async () => {
  const signed = ['-CA', 'ca.crt', '-CAkey', 'ca.key', '-addext', 'basicConstraints=CA:FALSE'];
  certify('ca', 'authority');
  certify('other', 'stranger');
  certify('server', 'localhost', ...signed, '-addext', 'subjectAltName=DNS:localhost');
  certify('client', 'by_certificate', ...signed);
  const copies = ['ca.crt', 'server.crt', 'server.key'].map((name) => [
    name,
    readFileSync(file(name), 'utf8'),
  ]);
  const files = {
    ...Object.fromEntries(copies),
    'postgresql.auto.conf': "ssl = on\nssl_ca_file = 'ca.crt'\n",
    'pg_hba.conf': `hostssl all by_certificate 127.0.0.1/32 cert
      hostnossl all only_tls 127.0.0.1/32 reject
      hostssl all never_tls 127.0.0.1/32 reject
      host all all 127.0.0.1/32 scram-sha-256\n`,
  };
  [secure, plain] = await Promise.all([startPostgres({ files }), startPostgres()]);
  for (const role of ['by_certificate', 'only_tls', 'never_tls', 'anyone', userInfo().username])
    await query(secure.url, `CREATE ROLE "${role}" LOGIN SUPERUSER PASSWORD 'p:w'`);
});

afterAll(async () => {
  await Promise.all([secure?.remove(), plain?.remove()]);
  rmSync(certificates, { recursive: true });
});

const urlOf = (user, host, options) =>
  `postgres://${user}:p%3Aw@${host}:${secure.port}/postgres?${options.replace(/\w+\.(crt|key)/g, file)}`;

/** `TLS`, `plain`, or the refusal. */
function reach(url) {
  const ask = (sql) => sql.all('SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()');
  return peekAtStore(url, ask).then(
    ([{ ssl }]) => (ssl ? 'TLS' : 'plain'),
    ({ message }) => message,
  );
}

describe('a server whose certificate for localhost is from a private authority', () => {
  it.each([
    ['anyone', '127.0.0.1', '', /^TLS$/],
    ['never_tls', '127.0.0.1', '', /^plain$/],
    ['anyone', '127.0.0.1', 'sslmode=disable', /^plain$/],
    ['only_tls', '127.0.0.1', 'sslmode=disable', /Set sslmode=require/],
    ['anyone', '127.0.0.1', 'sslmode=allow', /^plain$/],
    ['only_tls', '127.0.0.1', 'sslmode=allow', /^TLS$/],
    ['anyone', '127.0.0.1', 'sslmode=prefer', /^TLS$/],
    ['anyone', '127.0.0.1', 'sslmode=require', /^TLS$/],
    ['never_tls', '127.0.0.1', 'sslmode=require', /pg_hba.conf, or check sslmode/],
    ['anyone', '127.0.0.1', 'sslmode=require&uselibpqcompat=true', /^TLS$/],
    ['anyone', '127.0.0.1', 'sslmode=require&sslrootcert=ca.crt', /^TLS$/],
    ['anyone', '127.0.0.1', 'sslmode=require&sslrootcert=other.crt', /Set sslrootcert/],
    ['anyone', '127.0.0.1', 'sslmode=verify-ca&sslrootcert=ca.crt', /^TLS$/],
    ['anyone', 'localhost', 'sslmode=verify-ca', /Set sslrootcert/],
    ['anyone', 'localhost', 'sslmode=verify-full', /Set sslrootcert/],
    ['anyone', 'localhost', 'sslmode=verify-full&sslrootcert=ca.crt', /^TLS$/],
    ['anyone', 'localhost', 'sslmode=verify-full&sslrootcert=other.crt', /Set sslrootcert/],
    ['anyone', '127.0.0.1', 'sslmode=verify-full&sslrootcert=ca.crt', /host name that the certificate has/],
    [
      'anyone',
      'localhost',
      'sslmode=verify-full&sslrootcert=gone.crt',
      /gone.crt \(ENOENT\). Correct sslrootcert/,
    ],
    ['anyone', 'localhost', 'sslrootcert=system', /Set sslrootcert/],
    ['anyone', '127.0.0.1', 'sslrootcert=ca.crt', /host name that the certificate has/],
    ['anyone', 'localhost', 'ssl=true', /Set sslrootcert/],
    ['anyone', 'localhost', 'sslmode=no-verify', /^TLS$/],
    ['anyone', 'localhost', 'sslmode=require&channel_binding=require', /Set sslrootcert/],
    ['anyone', 'localhost', 'sslmode=require&channel_binding=require&sslrootcert=ca.crt', /^TLS$/],
    ['by_certificate', 'localhost', 'sslmode=require', /Check sslcert/],
    ['by_certificate', 'localhost', 'sslmode=require&sslcert=client.crt&sslkey=client.key', /^TLS$/],
  ])('is reached by %s at %s with "%s" as %s', async (user, host, options, outcome) => {
    expect(await reach(urlOf(user, host, options))).toMatch(outcome);
  });

  it("works under cron from psql's own files and variables, and prints no warning", async () => {
    const box = sandbox();
    box.commit({ 'specs/all.yaml': agent('a', 'true') + issue('i', { assigneeAgent: 'a' }) });
    box.write({
      '../.pgpass': `localhost:${secure.port}:*:${userInfo().username}:p\\:w\n`,
      '../.postgresql/root.crt': readFileSync(file('ca.crt')),
    });
    chmodSync(box.path('../.pgpass'), 0o600);
    await query(secure.url, 'CREATE DATABASE cron');
    Object.assign(box.env, {
      REEVE_DB: `postgres://localhost:${secure.port}/cron`,
      PGSSLMODE: 'verify-full',
    });
    await box.json('reconcile --once');
    const listed = await box.reeve(['get', 'issues', '--db', `${box.env.REEVE_DB}?sslmode=require`]);
    expect(listed).toEqual({ code: 0, stdout: expect.stringContaining('done'), stderr: '' });

    const warnings = async () =>
      (await box.json('doctor', { env: { PGSSLMODE: 'require' } })).checks.filter(
        ({ check }) => check === 'certificate',
      );
    expect(await warnings()).toEqual([]);
    box.write({ '../.postgresql': null });
    expect(await warnings()).toMatchObject([{ status: 'warning' }]);

    box.write({ '../.postgresql/root.crt': readFileSync(file('other.crt')) });
    expect(await box.reeve('status')).toMatchObject({
      code: 3,
      stderr: expect.stringMatching(/sslrootcert/),
    });
  });
});

it.each([
  ['allow', /^plain$/],
  ['prefer', /^plain$/],
  ['require', /Turn TLS on/],
  ['verify-full', /Turn TLS on/],
])('reaches a server without TLS with sslmode=%s as %s', async (mode, outcome) => {
  expect(await reach(`${plain.url}?sslmode=${mode}`)).toMatch(outcome);
});

describe('PgBouncer', () => {
  let made = 0;
  async function behind(...settings) {
    const [box, port] = [sandbox(), await freePort()];
    const database = `pooled_${++made}`;
    await query(plain.url, `CREATE DATABASE ${database}`);
    const { password } = new URL(plain.url);
    const user = process.getuid() === 0 ? ['user = nobody'] : [];
    const ini = [
      ...['[databases]', `* = host=127.0.0.1 port=${plain.port}`, '[pgbouncer]', 'listen_addr = 127.0.0.1'],
      ...[`listen_port = ${port}`, 'unix_socket_dir =', 'auth_file = users', ...user, ...settings],
    ];
    box.write({ 'bouncer.ini': `${ini.join('\n')}\n`, users: `"reeve" "${password}"\n` });
    chmodSync(box.path('..'), 0o755);
    await serve(box, 'pgbouncer', ['bouncer.ini'], port);
    return { box, url: `postgres://reeve:${password}@127.0.0.1:${port}/${database}` };
  }

  it('carries a fleet and its news as it is shipped', async () => {
    const { box, url } = await behind();
    const watcher = await openStore(url);
    onTestFinished(() => watcher.close());
    let heard = 0;
    onTestFinished(watcher.watch(() => heard++));
    await until(() => heard === 1);

    box.env.REEVE_DB = url;
    for (const name of ['first', 'second']) {
      box.commit({
        'specs/a.yaml': agent('a', 'true'),
        [`specs/${name}.yaml`]: issue(name, { assigneeAgent: 'a' }),
      });
      await box.json('reconcile --once');
    }
    expect(await box.json('get issues')).toMatchObject([{ status: 'done' }, { status: 'done' }]);
    await until(() => heard > 1);
    expect(await reach(`${url}?options=-csearch_path%3Dmine`)).toMatch(/ALTER ROLE/);
  });

  it.each([
    ['pool_mode = transaction', 'server_round_robin = 0'],
    ['pool_mode = transaction', 'server_round_robin = 1'],
    ['pool_mode = transaction', 'default_pool_size = 1'],
    ['pool_mode = statement', 'server_round_robin = 0'],
  ])('is refused with %s and %s, cold or warm', async (...settings) => {
    const { url } = await behind(...settings);
    expect(await reach(url)).toMatch(/set pool_mode = session/);
    await Promise.all([1, 2, 3].map(() => query(url, 'SELECT pg_sleep(0.2)')));
    for (const outcome of await Promise.all([1, 2, 3, 4].map(() => reach(url))))
      expect(outcome).toMatch(/set pool_mode = session/);
  });
});
