import { describe, expect, it } from 'vitest';
import { rememberSecrets } from '../../src/system/logs/index.ts';
import { benchTop, FAILS } from '../support/bench-top.ts';
import { agent, issue } from '../support/resources.ts';
import { oneTask, reporter, task } from './specs.ts';

const line = (report) => `${JSON.stringify(report)}\n`;

describe('checkout', () => {
  it('sets the execution lock at the start and the checkout at the first write, and ends both with the run', async () => {
    const bench = await benchTop(oneTask({ autoRecover: false }));
    const { id, does } = await bench.run();
    expect(await bench.issue('work')).toMatchObject({
      status: 'todo',
      executionRunId: id,
      checkoutRunId: null,
    });
    await does('issue_comment', { message: 'Starting' });
    await does('issue_checkout');
    expect(await bench.issue('work')).toMatchObject({
      status: 'in_progress',
      executionRunId: id,
      checkoutRunId: id,
    });
    await bench.end(FAILS);
    expect(await bench.issue('work')).toMatchObject({ executionRunId: null, checkoutRunId: null });
  });

  it('leaves a released issue in todo, even when releasing is the first write', async () => {
    const bench = await benchTop(oneTask());
    await (await bench.run()).does('issue_release');
    await bench.end();
    expect(await bench.outlook('work')).toMatchObject({ situation: 'resting' });
  });

  it("keeps a run's reports on its own issue after it comments on or finishes another", async () => {
    const bench = await benchTop(oneTask() + task('noted') + task('easy'));
    const { does } = await bench.run();
    await does('issue_comment', { issue: 'noted', message: 'Related' });
    await does('issue_done', { issue: 'easy' });
    await does('issue_review');
    expect((await bench.issues()).map(({ status }) => status)).toEqual(['in_review', 'todo', 'done']);
  });

  it('lets a run with no issue find and claim one, one at a time', async () => {
    const bench = await benchTop(reporter('dev') + issue('a') + issue('b'));
    await bench.operator('wake', { agent: 'dev' });
    const { does } = await bench.run();
    expect(await does('assignments')).toMatchObject({
      issues: [],
      claimable: [{ name: 'a' }, { name: 'b' }],
    });
    await does('issue_checkout', { issue: 'a' });
    await expect(does('issue_checkout', { issue: 'b' })).rejects.toThrow('one at a time');
    await does('issue_done');
    expect(await bench.issue('a')).toMatchObject({ status: 'done', assigneeAgent: 'dev' });
  });

  it('keeps the status that a run with completion: exit reported', async () => {
    const bench = await benchTop(agent('dev', 'true') + task('work'));
    await (await bench.run()).does('issue_review');
    await bench.end();
    expect(await bench.outlook('work')).toMatchObject({ situation: 'in_review', needsPerson: true });
  });
});

describe('a run may not', () => {
  it('write to an issue that another run owns, and is told the owner', async () => {
    const bench = await benchTop(oneTask() + agent('other', 'true') + task('theirs', 'other'));
    const [{ does }, owner] = [await bench.run('dev'), await bench.run('other')];
    const conflict = { kind: 'conflict', message: expect.stringContaining(`${owner.id} of agent other`) };
    for (const verb of ['checkout', 'release', 'comment', 'done', 'review', 'block'])
      await expect(does(`issue_${verb}`, { issue: 'theirs', message: 'Mine' })).rejects.toMatchObject(
        conflict,
      );
    await expect(does('issue_add_blocker', { issue: 'theirs', blocker: 'work' })).rejects.toMatchObject(
      conflict,
    );
    await expect(does('issue_create', { parent: 'theirs', title: 'Child' })).rejects.toMatchObject(conflict);
    expect(await bench.comments()).toEqual([]);
  });

  it("take, finish or block a person's issue", async () => {
    const bench = await benchTop(oneTask() + issue('theirs', { assigneeUser: 'owner' }));
    const { does } = await bench.run();
    for (const [operation, input] of [
      ['issue_checkout'],
      ['issue_done'],
      ['issue_add_blocker', { blocker: 'work' }],
    ])
      await expect(does(operation, { issue: 'theirs', ...input })).rejects.toThrow('assigned to owner');
  });

  it('decide its own approval, or do anything else that is for operators', async () => {
    const bench = await benchTop(oneTask());
    const { does } = await bench.run();
    const { id } = await does('request_approval', { message: 'May I?' });
    for (const operation of [
      'approve',
      'reject',
      'wake',
      'cancel',
      'pause',
      'resume',
      'issue_retry',
      'issue_assign',
    ])
      await expect(does(operation, { id })).rejects.toThrow('a run may not do it');
    await expect(does('issue_done')).rejects.toThrow(`waits for approval ${id}`);
  });

  it('put its secret in the store, even as a key', async () => {
    const bench = await benchTop(oneTask());
    const { does, folder } = await bench.run();
    rememberSecrets(folder, ['dummy-secret-value']);
    await does('issue_checkout', { message: 'Using dummy-secret-value' });
    await does('checkpoint', { state: { 'dummy-secret-value': 'kept' } });
    const shown = JSON.stringify(await does('issue_show'));
    expect(shown).toMatch(/Using .*kept/);
    expect(shown).not.toContain('dummy-secret-value');
  });

  it('read or write after it ends', async () => {
    const bench = await benchTop(oneTask());
    const { does, ends } = await bench.run();
    await ends();
    for (const operation of ['issue_show', 'issue_done'])
      await expect(does(operation)).rejects.toMatchObject({ kind: 'unauthorized' });
  });
});

describe('the outbox', () => {
  it('reads UTF-16, though it comes in pieces and two characters look like a line end', async () => {
    const bench = await benchTop(oneTask());
    const run = await bench.run();
    const reports = ['\u0a15\u4e00', 'café'].map((message) => line({ op: 'issue_comment', message }));
    const bytes = Buffer.from(`\ufeff${reports.join('')}`, 'utf16le');
    await run.appends(bytes.subarray(0, -11));
    await run.appends(bytes.subarray(-11));
    expect(await bench.comments()).toEqual(['dev: \u0a15\u4e00', 'dev: café']);
  });

  it('applies reports that are not valid text, and says so once', async () => {
    const bench = await benchTop(oneTask());
    const run = await bench.run();
    await run.appends(Buffer.from(line({ op: 'issue_comment', message: 'café' }).repeat(2), 'latin1'));
    expect(await bench.comments()).toEqual([
      expect.stringContaining('Write it in UTF-8'),
      'dev: caf\ufffd',
      'dev: caf\ufffd',
    ]);
  });

  it('does not repeat a request whose answer was lost', async () => {
    const bench = await benchTop(oneTask());
    const run = await bench.run();
    await run.does('issue_comment', { message: 'Once' }, 'request-1');
    await run.appends(line({ op: 'issue_comment', message: 'Once', requestId: 'request-1' }));
    expect(await bench.comments()).toEqual(['dev: Once']);
  });

  it("refuses a different request under an earlier one's id, and does not answer it as that one", async () => {
    const bench = await benchTop(oneTask());
    const run = await bench.run();
    await run.does('issue_comment', { message: 'First' }, '1');
    for (const [operation, message] of [
      ['issue_comment', 'Second'],
      ['issue_done', 'First'],
    ])
      await expect(run.does(operation, { message }, '1')).rejects.toMatchObject({ kind: 'conflict' });
    await run.appends(line({ op: 'issue_done', requestId: '1' }));
    expect(await bench.comments()).toEqual([
      'dev: First',
      expect.stringContaining('for a different request'),
    ]);
  });

  it('waits for the rest of a half-written line', async () => {
    const bench = await benchTop(oneTask());
    const run = await bench.run();
    await run.appends('{"op":"issue_comment",');
    await run.appends('"message":"Whole"}\r\n');
    expect(await bench.comments()).toEqual(['dev: Whole']);
  });

  it('turns a report that cannot be applied into a comment, and goes on', async () => {
    const bench = await benchTop(oneTask());
    const run = await bench.run();
    await run.appends(`\0\x1b[2J\n{"op":"checkpoint","state":${'['.repeat(20_000)}${']'.repeat(20_000)}}\n`);
    await run.appends(line({ op: 'issue_done' }));
    expect(await bench.comments()).toEqual([
      expect.stringContaining('\\x00\\x1b[2J'),
      expect.stringContaining('nested over 100 deep'),
    ]);
    expect(await bench.status('work')).toBe('done');
  });

  it('closes after twenty refusals, however slowly they come', async () => {
    const bench = await benchTop(oneTask());
    const run = await bench.run();
    for (let n = 0; n < 30; n++) await run.appends('garbage\n');
    const comments = await bench.comments();
    expect(comments).toHaveLength(21);
    expect(comments[20]).toContain('The rest of the outbox');
  });
});

describe('cancel', () => {
  it.each([
    ['a first run', 'Recovery will follow', 1, async () => {}],
    ['a recovery run', 'No recovery will follow', 0, (bench) => bench.end(FAILS)],
    [
      "a paused agent's run with a wake behind it",
      'No recovery will follow',
      0,
      async (bench) => {
        await bench.operator('wake', { agent: 'dev', issue: 'work' });
        await bench.operator('pause', { agent: 'dev' });
      },
    ],
  ])('of %s rightly says "%s"', async (_run, says, successors, prepare) => {
    const bench = await benchTop(oneTask());
    await prepare(bench);
    expect((await bench.operator('cancel', { run: (await bench.run()).id })).message).toContain(says);
    expect(await bench.live()).toHaveLength(successors);
  });
});
