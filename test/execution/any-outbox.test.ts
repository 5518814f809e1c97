import fc from 'fast-check';
import { expect, it } from 'vitest';
import { ReeveError } from '../../specs/errors.ts';
import { perform } from '../../src/operations/perform.ts';
import { benchTop } from '../support/bench-top.ts';
import { damaged } from '../support/damage.ts';
import { agent, issue } from '../support/resources.ts';

const SPECS =
  agent('dev', 'true', { completion: 'report' }) + issue('work', { assigneeAgent: 'dev' }) + issue('other');

const REPORTS = [
  { op: 'issue_comment', message: 'Héllo 語', requestId: 'one' },
  {
    op: 'issue_create',
    title: 'More',
    description: 'Of it',
    name: 'more',
    priority: 'low',
    blocksParent: false,
  },
  { op: 'issue_add_blocker', issue: 'work', by: 'other' },
  { op: 'issue_block', message: 'Wait', who: 'pat', external: true },
  { op: 'issue_review', message: 'Look' },
  { op: 'issue_release', issue: 'work' },
  { op: 'issue_done', message: 'Done' },
  { op: 'request_approval', message: 'May I?' },
  { op: 'checkpoint', state: { page: [1] } },
  { op: 'next_action', message: 'Go on' },
  { op: 'artifact', path: 'https://example.com/a', description: 'A page' },
  { op: 'usage', costUsd: 0.5, inputTokens: 1 },
];

it('applies a report, or refuses it with a reason, whatever its fields hold', async () => {
  const property = fc.asyncProperty(
    fc.array(damaged(REPORTS), { minLength: 20, maxLength: 20 }),
    async (reports) => {
      const bench = await benchTop(SPECS);
      const { id } = await bench.run();
      for (const { op, requestId: _, ...input } of JSON.parse(JSON.stringify(reports))) {
        await perform(bench.backend, { runId: id }, typeof op === 'string' ? op : '', input).catch(
          (error) => {
            if (!(error instanceof ReeveError) || error.kind === 'unavailable') throw error;
          },
        );
      }
      await bench.pass();
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 15 });
});

it('comes to the same end for any bytes, however they are split between passes', async () => {
  const harmless = REPORTS.filter(({ op }) => ['issue_comment', 'checkpoint', 'usage'].includes(op));
  const line = fc.oneof(
    fc
      .oneof(fc.constantFrom(...harmless), damaged(harmless))
      .map((report) => Buffer.from(JSON.stringify(report))),
    fc.uint8Array(),
  );
  const LAST = '{"op":"issue_comment","message":"Last"}';

  async function outcomeOf(parts) {
    const bench = await benchTop(SPECS);
    const run = await bench.run();
    for (const part of parts) await run.appends(part);
    await run.ends();
    const comments = (await bench.comments()).map((comment) => comment.replaceAll(run.id, 'RUN'));
    return { comments, costUsd: (await bench.runs())[0].costUsd };
  }

  const property = fc.asyncProperty(
    fc.array(line, { minLength: 4 }),
    fc.array(fc.nat(300)),
    async (lines, cuts) => {
      const bytes = Buffer.concat([...lines.flatMap((each) => [each, Buffer.from('\n')]), Buffer.from(LAST)]);
      const starts = [0, ...cuts.toSorted((a, b) => a - b)];
      const whole = await outcomeOf([bytes]);
      expect(whole.comments.pop()).toBe('dev: Last');
      for (const comment of whole.comments)
        expect(comment).toMatch(/^dev: |was refused: \S.*\nThe report: |^reeve: Some bytes .* are not text/s);
      const split = await outcomeOf(starts.map((start, at) => bytes.subarray(start, starts[at + 1])));
      expect(split).toEqual({ ...whole, comments: [...whole.comments, 'dev: Last'] });
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 10 });
});
