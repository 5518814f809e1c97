import fs, { chmodSync, lstatSync, readFileSync, realpathSync, renameSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { expect, it, onTestFinished, vi } from 'vitest';
import { moveFolder } from '../../src/service/upkeep/move-folder.ts';
import { LibsqlDriver } from '../../state/libsql-driver.ts';
import { MIGRATIONS } from '../../state/migrations/index.ts';
import { formatOfStore, openStore } from '../../state/open.ts';
import { agent, issue, resource, sandbox, until } from '../support/index.ts';
import { postgresUrl } from '../support/postgres.ts';
import { unprivileged } from '../support/unprivileged.ts';

const WAITS = 'touch ~/waiting; until [ -e ~/go ]; do sleep 0.05; done';

const mailer = (script) => ({
  'specs/all.yaml':
    agent('dev', script, { tools: ['mail'] }) +
    resource('Tool', 'mail', { command: ['sh', '-c', 'echo sent >> ~/sent'], sideEffect: 'external' }) +
    issue('task', { assigneeAgent: 'dev' }),
});

it('adopts a run that cleaned the tree of a repository which was then renamed, and sends once', async () => {
  const box = sandbox();
  box.commit(mailer(`reeve call mail; git clean -fdxq; ${WAITS}; reeve call mail`));
  const first = box.start('reconcile --once');
  await until(() => box.exists('../waiting'));
  await first.kill();
  renameSync(box.dir, box.path('../renamed'));
  box.write({ '../go': '' });

  const there = { cwd: '../renamed' };
  await box.json('reconcile --once', there);
  expect(await box.json('get runs --all', there)).toMatchObject([{ status: 'succeeded' }]);
  expect([box.read('../sent'), box.exists('../renamed/.reeve/reeve.db')]).toEqual(['sent\n', true]);
});

it('moves a real .reeve folder out when doctor says so, but not from under a run', async () => {
  const box = sandbox();
  box.commit({ ...mailer(`reeve call mail; ${WAITS}`), '.reeve/.gitignore': '*\n' });
  const first = box.start('reconcile --once');
  await until(() => box.exists('../waiting'));
  const [advice, refused] = await Promise.all([box.reeve('doctor'), box.reeve('move --out-of-tree')]);
  expect(advice.stdout).toMatch(/warning +place: .*reeve move --out-of-tree/);
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('a reconciler is using') });
  box.write({ '../go': '' });
  await first.exited;

  expect(await box.json('move --out-of-tree')).toEqual({ moved: true, to: realpathSync(box.path('.reeve')) });
  box.git('clean', '-fdxq');
  await box.json('reconcile --once');
  expect([box.read('../sent'), lstatSync(box.path('.reeve')).isSymbolicLink()]).toEqual(['sent\n', true]);
});

it.each([
  ['deleted', 'git clean -fdxq'],
  ['replaced', 'cp -R .reeve ~/copy; git clean -fdxq; mv ~/copy .reeve'],
])('stops a daemon whose store is %s under it, and runs nothing again', async (_how, script) => {
  const box = sandbox();
  box.commit({ ...mailer(`echo ran >> ~/ran; ${script}; ${WAITS}`), '.reeve/.gitignore': '*\n' });
  const { code, stderr } = await box.reeve('reconcile');
  expect({ code, stderr }).toEqual({ code: 3, stderr: expect.stringContaining('removed or replaced') });
  expect(box.read('../ran')).toBe('ran\n');
});

it('copies a folder to another file system, and puts it back if that fails', async () => {
  const box = sandbox({ git: false });
  box.write({ 'from/runs/log': 'kept', 'full/in-the-way': '' });
  const across = (to) => {
    vi.spyOn(fs, 'renameSync').mockImplementationOnce(() => {
      throw Object.assign(new Error('cross-device link'), { code: 'EXDEV' });
    });
    syncBuiltinESMExports();
    return moveFolder(box.path('from'), box.path(to));
  };
  await expect(across('full')).rejects.toThrow('ENOTEMPTY');
  await across('to');
  expect(box.read('to/runs/log')).toBe('kept');
  expect(['from', 'from-moving', 'to-moving', 'full-moving'].filter(box.exists)).toEqual([]);
});

it('reads ~ in flags, variables and specs, and keeps to a store in a folder of that name', async () => {
  const box = sandbox();
  const adapter = { command: '~/bin/work', args: [], cwd: '~/desk' };
  const env = { KEY: { fromFile: '~/key' }, PATH: `~/bin:${process.env.PATH}` };
  box.commit({
    'specs/all.yaml':
      agent('dev', '', { adapter: { ...adapter, env }, instructionsFile: '~/key' }) +
      resource('RunSpec', 'job', { objective: 'Work', artifacts: { workspaceDir: '~/jobs' } }) +
      issue('task', { assigneeAgent: 'dev', runSpec: 'job' }),
    '../key': 'open sesame',
    '../desk/seen': '',
    '../bin/work': '#!/bin/sh\necho "$KEY $(command -v work) $REEVE_WORKSPACE" >> seen\n',
  });
  chmodSync(box.path('../bin/work'), 0o755);
  await box.json('reconcile --once --repo=~/repo --state=~/state --db=file:~/state/my.db');
  const variables = { env: { REEVE_STATE: '~/state', REEVE_DB: '~/state/my.db' } };
  await box.json('backup ~/backup.db', variables);
  const { HOME } = box.env;
  expect(box.read('../desk/seen')).toMatch(`open sesame ${HOME}/bin/work ${HOME}/jobs/job-`);
  expect(['~', '../state/my.db', '../backup.db'].map(box.exists)).toEqual([false, true, true]);

  box.write({ '~/old/.gitignore': '*\n' });
  renameSync(box.path('../state/my.db'), box.path('~/old/reeve.db'));
  expect((await box.json('doctor --state=~/old')).checks).toContainEqual(
    expect.objectContaining({ check: 'database', message: box.path('~/old/reeve.db') }),
  );
});

it('does not call a store empty that it may not read', async () => {
  const box = sandbox({ git: false });
  box.write({ 'state/reeve.db': '', 'specs/all.yaml': issue('note') });
  const reeve = unprivileged(box);
  chmodSync(box.path('state'), 0);
  onTestFinished(() => chmodSync(box.path('state'), 0o700));
  const [status, doctor] = await Promise.all([reeve('status --state state'), reeve('doctor --state state')]);
  expect(status).toMatchObject({ code: 3, stdout: '', stderr: expect.stringContaining('cannot read') });
  expect(doctor).toMatchObject({ code: 1, stdout: expect.stringMatching(/failed +store: cannot read/) });
});

it('has doctor migrate nothing on either engine, and report a format that is older or newer', async () => {
  const [box, url] = [sandbox({ git: false }), await postgresUrl()];
  box.write({ 'specs/all.yaml': issue('note') });
  const file = box.path('a?b #1%.db');
  const setFormat = async (statement, of = file) => {
    const driver = new LibsqlDriver(of);
    await driver.write((sql) => sql.run(statement)).finally(() => driver.close());
  };
  const finding = async (db) =>
    JSON.parse((await box.reeve(['doctor', '-o', 'json', '--db', db])).stdout).checks.find(
      ({ check }) => check === 'database',
    );
  // A closed connection may still fold its log into the file when it is collected, so doctor gets a copy.
  const made = box.path('made.db');
  await (await openStore(made)).close();
  await setFormat('DELETE FROM migrations WHERE version > 9', made);
  for (const end of ['', '-wal']) if (fs.existsSync(made + end)) fs.copyFileSync(made + end, file + end);
  const before = readFileSync(file);

  const [older, empty] = await Promise.all([finding(file), finding(url)]);
  expect(older).toMatchObject({ status: 'warning', message: expect.stringContaining('has format 9') });
  expect(empty).toMatchObject({ status: 'ok' });
  expect([await formatOfStore(file), await formatOfStore(url)]).toEqual([9, 0]);
  expect(readFileSync(file).equals(before)).toBe(true);

  await setFormat(`INSERT INTO migrations (version) VALUES (${MIGRATIONS.length + 1})`);
  expect(await finding(file)).toMatchObject({ status: 'failed', message: expect.stringContaining('newer') });
});
