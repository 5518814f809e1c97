import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { expect, it } from 'vitest';
import { backUp } from '../../src/service/upkeep/backup.ts';
import { restore } from '../../src/service/upkeep/restore.ts';
import { openStore } from '../../state/open.ts';
import { agent, issue, resource, sandbox, until } from '../support/index.ts';
import { postgresUrl } from '../support/postgres.ts';
import { query } from '../support/postgres-server.ts';

async function rows(file, query) {
  const store = await openStore(file);
  return store.read((db) => db.all(query)).finally(() => store.close());
}

it('restores a half-done job with its receipts, and repeats nothing that happened since', async () => {
  const box = sandbox();
  const steps = [
    { name: 'draft', run: ['sh', '-c', 'echo draft > "$REEVE_WORKSPACE/draft.txt"'] },
    { name: 'first', tool: 'send-big' },
    { name: 'second', tool: 'send-slow' },
  ];
  const tool = (name, script) => resource('Tool', name, { command: ['sh', '-c', script] });
  box.commit({
    '.gitignore': 'sent\ngo\n*.db\n',
    'specs/all.yaml':
      agent('worker', 'echo late >> sent', { tools: ['send-big', 'send-slow'] }) +
      tool('send-big', 'echo big >> sent; seq 20000') +
      tool('send-slow', 'echo slow >> sent; until [ -e go ]; do sleep 0.05; done') +
      resource('RunSpec', 'mail', { objective: 'Mail', steps }) +
      issue('mail', { assigneeAgent: 'worker', runSpec: 'mail' }),
  });
  const first = box.start('reconcile --once');
  await until(() => box.exists('sent') && box.read('sent').includes('slow'));
  expect(await box.json('backup b.db')).toMatchObject({ payloads: 1, gaps: [] });
  box.commit({ go: '', 'specs/late.yaml': issue('late', { assigneeAgent: 'worker' }) });
  await first.exited;
  await box.reeve('reconcile --once');
  expect(box.read('sent')).toBe('big\nslow\nlate\n');

  box.write({ [realpathSync(box.path('.reeve'))]: null });
  const { blockedIssues, unknownCalls, pausedAgents } = await box.json('restore b.db');
  expect([blockedIssues, unknownCalls.length, pausedAgents]).toEqual([['mail', 'late'], 1, ['worker']]);
  const [payload] = readdirSync(box.path('.reeve/payloads'));
  expect(box.read(`.reeve/payloads/${payload}`)).toMatch(/^1\n2\n.*\n20000\n$/s);
  const [job] = readdirSync(box.path('.reeve/jobs'));
  expect(box.read(`.reeve/jobs/${job}/draft.txt`)).toBe('draft\n');

  await box.json('resume --all');
  await box.json(`ledger resolve ${unknownCalls[0]} --as succeeded`);
  await box.json('issue retry mail');
  await box.json('reconcile --once');
  expect(await rows(box.path('.reeve/reeve.db'), 'SELECT name, status FROM issues ORDER BY seq')).toEqual([
    { name: 'mail', status: 'done' },
    { name: 'late', status: 'blocked' },
  ]);
  expect(box.read('sent')).toBe('big\nslow\nlate\n');
});

it('holds the work of a PostgreSQL database that has gone back in time', async () => {
  const box = sandbox();
  const [dump, lost] = [await postgresUrl(), await postgresUrl()];
  const worker = agent('worker', 'echo mail >> sent');
  box.commit({ '.gitignore': 'sent\n', 'specs/all.yaml': worker });
  expect((await box.reeve(`restore --in-place --db ${dump}`)).stderr).toContain('holds no store');
  await box.json(`reconcile --once --db ${dump} --host worker-1`);
  box.commit({ 'specs/all.yaml': worker + issue('mail', { assigneeAgent: 'worker' }) });
  await box.json(`reconcile --once --db ${lost}`);

  expect(await box.json(`restore --in-place --db ${dump}`)).toMatchObject({
    blockedIssues: ['mail'],
    pausedAgents: ['worker'],
  });
  // The machine that restores does not join as a host.
  expect(await query(dump, 'SELECT name FROM hosts')).toEqual([{ name: 'worker-1' }]);
  await box.json(`resume --all --db ${dump}`);
  await box.json(`issue comment mail -m Sent --db ${dump}`);
  await box.json(`reconcile --once --db ${dump}`);
  expect(box.read('sent')).toBe('mail\n');
});

it('takes whole transactions from a store that another process is writing', async () => {
  const box = sandbox({ git: false });
  const database = box.path('reeve.db');
  await (await openStore(database)).close();
  const script = `
    const db = new (require(${JSON.stringify(`${process.cwd()}/node_modules/libsql`)}))('reeve.db');
    db.exec('PRAGMA busy_timeout = 5000; PRAGMA wal_autocheckpoint = 0');
    const add = "INSERT INTO events (at, type, message) VALUES (1, 'agent.timer', 'x');";
    setInterval(() => db.exec('BEGIN IMMEDIATE;' + add + 'UPDATE sync SET generation = generation + 1; COMMIT'), 1);`;
  box.spawn(process.execPath, ['-e', script]);
  const query = 'SELECT generation, (SELECT COUNT(*) FROM events) AS events FROM sync';
  const seen = new Set();
  let copies = 0;
  await until(async () => {
    const file = box.path(`it's ${copies++}.db`);
    await backUp({ database, stateDir: box.dir, file, replace: false, withWorkspaces: true });
    const [{ generation, events }] = await rows(file, query);
    expect(events).toBe(generation);
    return seen.add(generation).size > 3;
  });
});

it('overwrites nothing, and restores nothing from a damaged file', async () => {
  const box = sandbox({ git: false });
  const [database, file] = [box.path('reeve.db'), box.path('b.db')];
  await (await openStore(database)).close();
  const request = { database, stateDir: box.dir, file, replace: false, withWorkspaces: true };
  await backUp(request);
  expect(statSync(file).mode & 0o777).toBe(0o600);
  await expect(backUp(request)).rejects.toThrow('--force');
  await expect(backUp({ ...request, file: database, replace: true })).rejects.toThrow('is not a backup');
  await backUp({ ...request, replace: true });
  await expect(restore(request, async () => {})).rejects.toThrow('already a store');

  const fresh = { file, database: box.path('new/reeve.db'), stateDir: box.path('new') };
  await expect(restore(fresh, () => Promise.reject(new Error('no source')))).rejects.toThrow('no source');
  for (const content of ['', 'not a database', readFileSync(file).subarray(0, 50_000)]) {
    box.write({ 'b.db': content });
    await expect(restore(fresh, async () => {})).rejects.toThrow('not a sound backup');
  }
  expect(readdirSync(box.path('new'))).toEqual([]);
  expect(await box.reeve('backup c.db --db postgres:///reeve')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('pg_dump'),
  });
});
