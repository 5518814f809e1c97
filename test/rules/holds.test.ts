import { expect, it } from 'vitest';
import { missWait } from '../../reconciler/rules/completion.ts';
import { liftHold } from '../../reconciler/rules/holds.ts';
import { whyNoRun } from '../../reconciler/rules/start.ts';
import { gist, issue, view, waitingOn } from './facts.ts';

it.each([
  ['that is not held', {}, '', null],
  ['that Reeve gave up on', waitingOn('halt'), 'set_status todo', null],
  [
    'that may repeat an effect',
    { ...waitingOn('halt'), repeatRisk: 'restored' },
    '',
    expect.stringContaining('reeve issue retry fix'),
  ],
])("meets a person's wake for an issue %s", (_, fields, lifts, obstacle) => {
  expect([gist(liftHold(issue(fields), 'woken')), whyNoRun(view(fields), 'ann', true)]).toEqual([
    lifts,
    obstacle,
  ]);
});

it.each([
  ['is in progress', { status: 'in_progress' }, true, 'block_issue'],
  ['waits for something else', waitingOn('issue'), false, 'block_issue'],
  ['waits, and so refused it', waitingOn('issue'), true, ''],
  ['is held', waitingOn('person'), false, ''],
  ['has been reassigned', { lastRunId: null }, false, ''],
  ['is done', { status: 'done' }, false, ''],
])('misses the wait of an issue that %s', (_, fields, isConflict, expected) => {
  expect(gist(missWait(issue({ lastRunId: 'run-1', ...fields }), 'run-1', isConflict))).toBe(expected);
});
