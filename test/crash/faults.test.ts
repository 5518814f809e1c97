import { execFileSync } from 'node:child_process';
import { readFileSync, realpathSync, renameSync, statSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { Connection } from '../../state/libsql-connection.ts';
import { agent, built, issue, resource, type Sandbox, sandbox, until } from '../support/index.ts';
import { unprivileged } from '../support/unprivileged.ts';
import { stored, WAITS } from './outage.ts';

const DATABASE = '.reeve/reeve.db';
const REPORTS = `echo "$REEVE_ISSUE" >> ran; echo '{"op":"issue_comment","message":"hello"}' >> "$REEVE_OUTBOX"`;

const task = (name: string) => ({ [`specs/${name}.yaml`]: issue(name, { assigneeAgent: 'worker' }) });
const sender = (script: string, send = 'echo sent >> sent') => ({
  'specs/worker.yaml':
    agent('worker', script, { tools: ['send'] }) + resource('Tool', 'send', { command: ['sh', '-c', send] }),
  ...task('task'),
});

/** Exit 3, and one line, which leaves no room for a stack trace. */
function expectCannotWork({ code, stderr }, remedy: RegExp) {
  const errors = stderr.replace(/^\d{4}-.*\n/gm, '');
  expect({ code, errors }).toEqual({ code: 3, errors: expect.stringMatching(/^error: .*\n$/) });
  expect(errors).toMatch(remedy);
}

describe('a full disk', () => {
  /** No file can grow past `bytes`. Unlike a small file system, that takes no privilege. */
  function reeveWithRoomFor(box: Sandbox, bytes: number, args: string) {
    const limited = `ulimit -f ${Math.floor(bytes / 512)}; exec "$@"`;
    return box.spawn('sh', ['-c', limited, 'sh', process.execPath, built('reeve.js'), ...args.split(' ')])
      .exited;
  }

  it('leaves a first start nothing half made', async () => {
    const box = sandbox();
    box.commit({ 'specs/worker.yaml': agent('worker', 'true'), ...task('task') });
    expectCannotWork(await reeveWithRoomFor(box, 0, 'reconcile --once'), /Make room/);
    expect((await box.reeve('reconcile --once')).code).toBe(0);
    expect((await stored(box.path('.reeve'))).issue.status).toBe('done');
    expect(box.git('status', '--porcelain')).toBe('');
  });

  it('loses and repeats nothing, wherever in a run it is met', async () => {
    const box = sandbox();
    box.commit({ 'specs/worker.yaml': agent('worker', REPORTS), ...task('first') });
    await box.json('reconcile --once');
    box.commit(task('task'));
    // With a reader to keep it, the log only grows, so the limit is met a little later each time.
    const reader = new Connection(box.path(DATABASE));
    reader.exec('BEGIN; SELECT * FROM runs');
    let room = statSync(box.path(`${DATABASE}-wal`)).size;
    expectCannotWork(
      await reeveWithRoomFor(box, room, 'issue comment first -m lost'),
      /free space|Make room/,
    );

    let failures = 0;
    for (; ; failures++, room += 40_000) {
      const result = await reeveWithRoomFor(box, room, 'reconcile --once');
      if (result.code === 0) break;
      expectCannotWork(result, /free space|Make room/);
    }
    reader.close();
    expect(failures).toBeGreaterThan(2);
    expect(box.read('ran')).toBe('first\ntask\n');
    expect(await stored(box.path('.reeve'))).toMatchObject({
      issue: { status: 'done' },
      comments: [{ body: 'hello' }, { body: 'hello' }],
    });
  });
});

it('says that the state folder is read-only, and goes on once it is not', async () => {
  const box = sandbox({ git: false });
  box.write({ 'specs/worker.yaml': agent('worker', REPORTS), ...task('first') });
  const reeve = unprivileged(box);
  expect((await reeve('reconcile --once')).code).toBe(0);
  box.write(task('task'));

  execFileSync('chmod', ['-R', 'a-w', box.path('.reeve')]);
  const refused = [await reeve('reconcile --once'), await reeve('issue comment first -m lost')];
  execFileSync('chmod', ['-R', 'u+w', box.path('.reeve')]);
  for (const result of refused) expectCannotWork(result, /Make the state folder and its files writable/);
  expect(box.read('ran')).toBe('first\n');

  expect((await reeve('reconcile --once')).code).toBe(0);
  expect(box.read('ran')).toBe('first\ntask\n');
  expect((await stored(box.path('.reeve'))).comments).toMatchObject([{ body: 'hello' }, { body: 'hello' }]);
});

it('runs nothing on a damaged database, and goes on from a backup', async () => {
  const box = sandbox();
  async function backUp(file: string) {
    await box.json('reconcile --once');
    await box.json(`backup ${file}`);
    return readFileSync(box.path(file));
  }
  box.commit({ 'specs/idle.yaml': issue('idle') });
  const older = await backUp('../older.db');
  box.commit(sender('reeve call send'));
  const whole = await backUp('../backup.db');
  const put = (database: Buffer, wal: Buffer) =>
    box.write({ [DATABASE]: database, [`${DATABASE}-wal`]: wal });
  const spoilt = (bytes: Buffer, from: number, to?: number) => Buffer.from(bytes).fill('x', from, to);
  const [none, log] = [Buffer.alloc(0), Buffer.alloc(8192, 'x')];

  for (const [database, wal] of [
    [spoilt(whole, 0, 100), none],
    [spoilt(whole, 4096), none],
    [whole.subarray(0, whole.length / 2), none],
    [older, log],
    [none, log],
  ]) {
    put(database, wal);
    expectCannotWork(await box.reeve('reconcile --once'), /damaged.*reeve restore/);
    expect(readFileSync(box.path(DATABASE)).equals(database)).toBe(true);
  }
  expectCannotWork(await box.reeve('status'), /damaged/);
  expect(readFileSync(box.path(`${DATABASE}-wal`)).equals(log)).toBe(true);

  renameSync(realpathSync(box.path('.reeve')), box.path('../aside'));
  await box.json('restore ../backup.db');
  await box.json('reconcile --once');
  expect(await box.json('get calls')).toMatchObject([{ status: 'succeeded' }]);
  expect(box.read('sent')).toBe('sent\n');
});

describe('a deleted folder', () => {
  it('costs a live run its result, but not its reports or receipts', async () => {
    const box = sandbox();
    box.commit(sender(`reeve call send; ${WAITS}; touch reporting; reeve issue comment -m hello`));
    const first = box.start('reconcile --once');
    await until(() => box.exists('starts'));
    await first.kill();
    box.write({ '.reeve/runs': null, go: '' });
    await until(() => box.exists('reporting'));

    const { code, stderr } = await box.reeve('reconcile --once');
    expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringContaining('its folder was deleted') });
    expect(box.read('sent')).toBe('sent\n');
    expect(await stored(box.path('.reeve'))).toMatchObject({
      issue: { status: 'done' },
      runs: [{ errorCode: 'process_lost' }, { status: 'succeeded' }],
      comments: [{ body: 'hello' }, { body: 'hello' }],
    });
  });

  it('leaves a live call unknown', async () => {
    const box = sandbox();
    box.commit(sender('reeve call send', `echo sent >> sent; ${WAITS}`));
    const reconciler = box.start('reconcile --once');
    await until(() => box.exists('starts'));
    box.write({ '.reeve/calls': null, go: '' });
    expect((await reconciler.exited).code).toBe(0);
    expect(await box.json('get calls')).toMatchObject([
      { status: 'unknown', error: expect.stringContaining('its folder was deleted') },
    ]);
    expect(box.read('sent')).toBe('sent\n');
  });
});
