import { appendFileSync, mkdirSync, truncateSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { ReeveError } from '../../specs/errors.ts';
import { drainOutbox } from '../../src/operations/outbox.ts';
import { outboxFile } from '../../src/system/places.ts';
import { issues } from '../../state/tables/issues.ts';
import { runs } from '../../state/tables/runs.ts';
import { oneTask, reporter } from '../execution/specs.ts';
import { issue } from '../support/resources.ts';
import { bareOffice, said } from './bare-office.ts';
import { masked } from './office.ts';

const line = (report) => `${JSON.stringify(report)}\n`;
const remark = (message, more = {}) => line({ op: 'issue_comment', message, ...more });
const NOT_JSON = 'a report is one line of JSON, such as {"op":"issue_comment","message":"Hello"}';
const refusal = (why, report) => `reeve: A report of run-ID was refused: ${why}\nThe report: ${report}`;
const CLOSED =
  'reeve: The rest of the outbox of run-ID is ignored: it is past 8 MiB or 20 refused reports.\n' +
  'The issue is blocked, so that it does not finish without it. Resume it with: reeve issue retry work';

/** A live run for `work`, whose outbox is drained only when the test says. */
async function outbox(more = '') {
  const bench = await bareOffice(oneTask() + more);
  const run = await bench.run();
  const file = outboxFile(bench.backend.places, run.id);
  const drain = (isOver = undefined, backend = bench.backend) => drainOutbox(backend, run.id, isOver);
  return {
    ...{ ...bench, first: run, file, drain },
    /** Appends, drains, and resolves to the comments that this has added. */
    async reports(bytes, isOver = undefined) {
      const before = (await bench.comments()).length;
      appendFileSync(file, bytes);
      await drain(isOver);
      return masked((await bench.comments()).slice(before));
    },
    offset: async () => (await bench.runs())[0].outboxOffset,
  };
}

describe('a report', () => {
  it('takes effect once, even if a reconciler died before it noted how far it had read', async () => {
    const { reports, offset, plant, first } = await outbox();
    const [one, two] = [remark('One'), `\n  ${remark('Two')}oops\n`];
    expect(await reports(one)).toEqual(['dev: One']);
    expect(await reports(two)).toEqual(['dev: Two', refusal(NOT_JSON, 'oops')]);
    expect(await offset()).toBe(one.length + two.length);
    await plant(runs, first.id, { outboxOffset: 0 });
    expect(await reports(remark('One'))).toEqual(['dev: One']);
  });

  it('with no line end is read only once its run is over', async () => {
    const { reports } = await outbox();
    expect(await reports(remark('Last').trim())).toEqual([]);
    expect(await reports('', true)).toEqual(['dev: Last']);
  });

  it('is the same request as one with its id that was answered, and is refused if it differs', async () => {
    const { reports, first } = await outbox();
    await first.does('issue_comment', { message: 'Once' }, 'request 1');
    const [same, other] = ['Once', 'Twice'].map((message) => remark(message, { requestId: 'request 1' }));
    const why =
      'this run has already used that Idempotency-Key or requestId for a different request. Give each request its own.';
    expect(await reports(same + other)).toEqual([refusal(why, other.trim())]);
    expect(await said(first.does('issue_done', { message: 'Once' }, 'request 1'))).toBe(`conflict: ${why}`);
  });

  it('is refused only once, though it is sent again under its id', async () => {
    const { reports } = await outbox();
    expect(await reports(remark('Hello', { issue: 'none', requestId: 'r' }).repeat(2))).toHaveLength(1);
  });

  it('may not have an id that could pass for a place in the file, or is not plain text', async () => {
    const { reports } = await outbox();
    for (const requestId of ['outbox:0', 'é1', '1é', 'a'.repeat(201)]) {
      const report = remark('Hello', { requestId });
      expect(await reports(report)).toEqual([refusal(NOT_JSON, report.trim())]);
    }
  });

  it('that needs an answer is refused and logged, which is no sign of work', async () => {
    const bench = await outbox();
    const why = 'issue_checkout needs an answer, so it cannot go in the outbox';
    expect(await bench.reports('{"op":"issue_checkout"}\n')).toEqual([
      refusal(why, '{"op":"issue_checkout"}'),
    ]);
    expect(await bench.logged('run.refused')).toEqual([
      expect.stringContaining(
        `[dev work run job] run-ID (dev on work) A report of run-ID was refused: ${why}`,
      ),
    ]);
    expect(await bench.runs()).toMatchObject([{ evidence: 'none' }]);
    expect(await bench.reports('{"op":"pause"}\n')).toEqual([
      refusal('this is for people: a run may not do it.', '{"op":"pause"}'),
    ]);
    const [long] = await bench.reports(`${'x '.repeat(5000)}\n`);
    expect(long.length).toBeLessThan(8010);
  });

  it('of a run with no issue is refused in the log alone', async () => {
    const bench = await bareOffice(reporter('dev'));
    await bench.looseRun();
    await (await bench.run()).appends('{"op":"issue_review"}\n');
    expect(await bench.logged('run.refused')).toEqual([expect.stringContaining('this run has no issue')]);
  });
});

describe('a refused report', () => {
  it('blocks the issue if it may have asked for a wait, however it is misspelt, and not otherwise', async () => {
    const bench = await outbox();
    const outcome = async (report) => {
      await bench.reports(`${report}\n`);
      const status = await bench.status('work');
      await bench.asPerson('issue_release', { issue: 'work' });
      await bench.plant(issues, 'work', { lastRunId: bench.first.id });
      return [report, status];
    };
    const cases = [
      ['{"op":"issue_block"}', 'blocked'],
      ['{op:issue_review}', 'blocked'],
      ["{'op' : 'request approval'}", 'blocked'],
      ['{"op":\t"issue-release"}', 'blocked'],
      ['{"op":"issue_create","blocksParent":true}', 'blocked'],
      ['{blocks_parent : yes}', 'blocked'],
      ['{"op":"issue_create","blocksParent":false}', 'todo'],
      ['{"op":"issue_create","blocks_parent":  false}', 'todo'],
      ['{"op":"issue_comment","issue":"none","message":"Please review the block"}', 'todo'],
    ];
    for (const [report, status] of cases) expect(await outcome(report)).toEqual([report, status]);
  });

  it('leaves alone a wait that the issue has already, unless the report itself was at fault', async () => {
    const bench = await outbox(issue('first'));
    await bench.first.does('issue_add_blocker', { blocker: 'first' });
    await bench.reports(line({ op: 'issue_review' }));
    expect((await bench.issue('work')).wait.on).toBe('issue');
    await bench.reports(line({ op: 'issue_add_blocker', blocker: 'misspelt' }));
    expect((await bench.issue('work')).wait.on).toBe('halt');
  });
});

describe('an outbox', () => {
  it('is closed at its twentieth refusal, in one pass or several, and no later report is applied', async () => {
    const { reports, first, issue: stored } = await outbox(issue('first'));
    await first.does('issue_add_blocker', { blocker: 'first' });
    expect(await reports('oops\n'.repeat(10) + remark('Fine'))).toHaveLength(11);
    expect((await reports('oops\n'.repeat(10) + remark('Late'))).slice(9)).toEqual([
      refusal(NOT_JSON, 'oops'),
      CLOSED,
    ]);
    expect([await reports(remark('Later')), (await stored('work')).wait.on]).toEqual([[], 'halt']);
  });

  it('is read up to 8 MiB, and closed past that', async () => {
    const { reports, file, offset, plant, first } = await outbox();
    const last = remark('Last');
    const skipped = 8 * 2 ** 20 - last.length;
    appendFileSync(file, '');
    truncateSync(file, skipped);
    await plant(runs, first.id, { outboxOffset: skipped });
    expect(await reports(last)).toEqual(['dev: Last']);
    expect(await reports(remark('Over'))).toEqual([CLOSED]);
    expect(await offset()).toBe(Number.MAX_SAFE_INTEGER);
  });

  it('takes any number of good reports in one pass', async () => {
    const { reports } = await outbox();
    expect(await reports(remark('Fine').repeat(21))).toEqual(Array(21).fill('dev: Fine'));
  });

  it('is read as UTF-16 if it starts so, though it has no mark and comes in pieces', async () => {
    const { reports } = await outbox();
    const bytes = Buffer.from(remark('One') + remark('café'), 'utf16le');
    expect(await reports(bytes.subarray(0, -11))).toEqual(['dev: One']);
    expect(await reports(bytes.subarray(-11))).toEqual(['dev: café']);
  });

  it('says once that bytes are not text, and takes neither a NUL nor a real U+FFFD for such bytes', async () => {
    const { reports, status } = await outbox();
    expect(await reports(`\0x\n${remark('\ufffd')}`)).toEqual([refusal(NOT_JSON, '\\x00x'), 'dev: \ufffd']);
    expect(await reports(Buffer.from(remark('café').repeat(2), 'latin1'))).toEqual([
      'reeve: Some bytes in the outbox of run-ID are not text, and are shown as \ufffd. Write it in UTF-8.',
      'dev: caf\ufffd',
      'dev: caf\ufffd',
    ]);
    expect(await status('work')).toBe('in_progress');
  });

  it('is passed over if it is a folder', async () => {
    const { file, drain, offset } = await outbox();
    mkdirSync(file);
    await drain(true);
    expect(await offset()).toBe(0);
  });

  it('is left as it is once another reconciler has settled its run', async () => {
    const { reports, first, offset } = await outbox();
    await first.ends();
    expect([await reports(remark('Late')), await offset()]).toEqual([[], 0]);
  });

  it.each([
    [
      'keeps a report for the next pass if the store is away',
      new ReeveError('unavailable', 'no store'),
      'dev: Hello',
    ],
    [
      'refuses a report that meets any other error',
      new Error('a fault'),
      refusal('a fault', remark('Hello').trim()),
    ],
  ])('%s', async (_, error, comment) => {
    const { store, backend, file, drain, comments } = await outbox();
    let writes = 0;
    const failsOnce = {
      read: (body) => store.read(body),
      write: (body) => (writes++ === 0 ? Promise.reject(error) : store.write(body)),
    };
    appendFileSync(file, remark('Hello'));
    const thrown = await drain(false, { ...backend, store: failsOnce }).catch((error) => error);
    expect(thrown).toBe(error instanceof ReeveError ? error : undefined);
    await drain();
    expect(masked(await comments())).toEqual([comment]);
  });
});
