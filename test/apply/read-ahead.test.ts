import { describe, expect, it } from 'vitest';
import { apply } from '../../reconciler/apply/index.ts';
import { readAhead, readRunAhead } from '../../reconciler/apply/read-ahead.ts';
import { observeRun, observeWorld } from '../../reconciler/observe.ts';
import { Recall } from '../../state/recall.ts';
import { findAgent } from '../../state/tables/agents.ts';
import { openCallsOf } from '../../state/tables/calls.ts';
import { commentsOfPeople } from '../../state/tables/comments.ts';
import { issues, unresolvedBlockers } from '../../state/tables/issues.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { scene } from './scene.ts';

/** The transaction as a shared store gives it, which recalls what it has read. `reads` gives the tables that a body asks. */
function watched(own, isShared = true) {
  let asked = [];
  const all = (query, args) => {
    asked.push(/FROM (\w+)/.exec(query)[1]);
    return own.all(query, args);
  };
  const tx = { ...own, isShared, all, ...(isShared && new Recall({ all, run: own.run }).sql) };
  async function reads(body) {
    asked = [];
    await body();
    return asked;
  }
  return { tx, reads };
}

const TIMER = { agent: 'dev', source: 'timer', reason: 'timer' };
const WAKES = [TIMER, { ...TIMER, taskKey: 'chores' }, { ...TIMER, agent: 'script' }].map((wake) => ({
  type: 'wake_agent',
  wake,
  reason: 'why',
}));

describe('in a shared store', () => {
  it('one read serves any number of wakes', async () => {
    const { tx, reads } = watched((await scene()).tx);
    expect(await reads(() => apply(tx, WAKES))).toEqual(['wakes']);
  });

  it('nothing is read ahead for other actions', async () => {
    const { tx, reads } = watched((await scene()).tx);
    expect(await reads(() => readAhead(tx, [{ type: 'await_blockers', issue: 'work' }]))).toEqual([]);
  });

  it.each([{ type: 'set_status', status: 'cancelled' }, { type: 'block_issue' }])(
    '$type finds all that it needs read ahead',
    async (change) => {
      const world = await scene();
      await world.running();
      const { tx, reads } = watched(world.tx);
      const actions = [{ ...change, issue: 'work', reason: 'why' }];
      await readAhead(tx, actions);
      expect(await reads(() => Promise.all([jobs.get(tx, 'job-1'), findAgent(tx, 'dev')]))).toEqual([]);
      expect(await reads(() => apply(tx, actions))).toEqual([]);
    },
  );

  it.each([
    ['queued', 'work', ['comments']],
    ['running', 'work', ['blockers', 'calls']],
    ['queued', null, ['issues', 'blockers', 'calls', 'comments']],
  ])('a %s run for %s has what its next move looks at read ahead, and not %j', async (stage, issue, left) => {
    const world = await scene();
    const run = await world[stage]({ issue });
    const { tx, reads } = watched(world.tx);
    const ahead = await reads(() => readRunAhead(tx, run));
    expect(ahead.includes('approvals')).toBe(issue !== null);
    const looks = () =>
      Promise.all([
        ...[observeRun(tx, run), observeWorld(tx), issues.get(tx, 'work')],
        ...[
          unresolvedBlockers(tx, ['work']),
          openCallsOf(tx, [run.jobId]),
          commentsOfPeople.find(tx, 'work'),
        ],
      ]);
    expect((await reads(looks)).sort()).toEqual(left.toSorted());
  });
});

it('reads nothing ahead in an embedded store, where a read costs no round trip', async () => {
  const world = await scene();
  const run = await world.running();
  const { tx, reads } = watched(world.tx, false);
  expect(await reads(() => readAhead(tx, [{ type: 'block_issue', issue: 'work' }]))).toEqual([]);
  expect(await reads(() => readRunAhead(tx, run))).toEqual([]);
});
