import { expect, it } from 'vitest';
import { task } from '../execution/specs.ts';
import { benchTop } from '../support/bench-top.ts';
import { agent } from '../support/resources.ts';

it.each([
  ['that was refused', { op: 'issue_comment' }, { op: 'issue_block', message: 'Wait' }],
  [
    'that was applied, and is itself malformed',
    { op: 'issue_comment', message: 'Hi' },
    { op: 'issue_block' },
  ],
])('does not lose a wait that has the id of a report %s', async (_, ...reports) => {
  const bench = await benchTop(agent('dev', 'true') + task('work'));
  const run = await bench.run();
  for (const report of reports) await run.appends(`${JSON.stringify({ ...report, requestId: '1' })}\n`);
  await run.ends();
  expect([await bench.status('work'), (await bench.comments()).length]).toEqual(['blocked', 2]);
});
