import { describe, expect, it } from 'vitest';
import { issues } from '../../state/tables/issues.ts';
import { oneTask, reporter, task } from '../execution/specs.ts';
import { failsAs } from '../support/bench-top.ts';
import { bareOffice, said } from './bare-office.ts';

describe("a person's wake", () => {
  it('lifts a block, and is feedback only if it has a message for work in review', async () => {
    const bench = await bareOffice(
      reporter('dev') +
        task('blocked', 'dev', { status: 'blocked' }) +
        task('wordless', 'dev', { status: 'in_review' }) +
        task('rework', 'dev', { status: 'in_review' }),
    );
    await bench.asPerson('wake', { agent: 'dev', issue: 'blocked', message: 'Go on' });
    await bench.asPerson('wake', { agent: 'dev', issue: 'wordless' });
    await bench.asPerson('wake', { agent: 'dev', issue: 'rework', message: 'Shorter' });
    expect(await bench.logged('issue.status')).toEqual([
      'issue.status [dev blocked] issue blocked is todo: woken by operator',
      'issue.status [dev wordless] issue wordless is todo: woken by operator',
      'issue.status [dev rework] issue rework is todo: sent back by operator',
    ]);
    expect(await bench.comments()).toEqual(['operator: Shorter']);
  });

  it('lifts nothing if it is refused', async () => {
    const held = { status: 'blocked' };
    const bench = await bareOffice(
      reporter('dev') +
        reporter('deaf', { heartbeat: { wakeOnOnDemand: false } }) +
        task('risky', 'dev', held) +
        task('unheard', 'deaf', held),
    );
    await bench.plant(issues, 'risky', { repeatRisk: 'restored' });
    const wake = (agent, issue) => said(bench.asPerson('wake', { agent, issue }));
    expect([await wake('deaf', 'unheard'), await wake('dev', 'unheard'), await wake('dev', 'risky')]).toEqual(
      [
        'refused: the wake was skipped: agent deaf does not accept on_demand wakes.',
        'refused: the wake was skipped: issue unheard is assigned to deaf.',
        expect.stringMatching(/^refused: the wake was skipped: issue risky is held, because another run may/),
      ],
    );
    expect(await bench.issues()).toMatchObject([held, held]);
  });

  it('shares a task key with no wake for another issue, since the merge would lose one', async () => {
    const bench = await bareOffice(oneTask({ paused: true }) + task('other'));
    const wake = (issue) => said(bench.asPerson('wake', { agent: 'dev', issue, taskKey: 'mail' }));
    const merged = expect.stringMatching(/^merged into wake-ID/);
    expect([await wake(), await wake('work'), await wake('work'), await wake(), await wake('other')]).toEqual(
      [
        expect.stringMatching(/^wake-ID queued/),
        merged,
        merged,
        merged,
        'conflict: wake-ID is queued with task key mail for issue work. Wait until it starts, or use another key.',
      ],
    );
  });
});

it.each([
  ['wake', { agent: 'dev' }],
  ['issue_retry', { issue: 'work' }],
])('tries at once an agent that is held for a fault, when a person asks by %s', async (operation, input) => {
  const bench = await bareOffice(oneTask());
  await bench.end(failsAs('auth'));
  expect(await bench.live()).toEqual([]);
  await bench.operator(operation, input);
  expect(await bench.live()).toHaveLength(1);
});

it('resumes an agent from a pause and from a fault, and says of another that git still pauses it', async () => {
  const bench = await bareOffice(oneTask() + reporter('idle', { paused: true }));
  await bench.end(failsAs('auth'));
  expect(await said(bench.operator('pause', { agent: 'dev' }))).toBe(
    'agent dev is paused. A live run goes on, unless you cancel it',
  );
  expect((await said(bench.operator('resume', { all: true }))).split('\n')).toEqual([
    'agent dev is resumed',
    'agent idle still waits: agent idle is paused in git (set paused: false in specs.yaml)',
  ]);
  expect(await bench.logged('agent.released')).toEqual([
    'agent.released [dev] agent dev is no longer held: resumed by operator',
  ]);
  expect(await bench.live()).toMatchObject([{ issue: 'work' }]);
});

it('wakes the agent for a comment and says what follows, and wakes nobody for a remark', async () => {
  const bench = await bareOffice(reporter('dev') + task('work', 'dev', { status: 'in_review' }));
  const comment = (wake) => bench.asPerson('issue_comment', { issue: 'work', message: 'Hm', wake });
  expect(await comment(false)).toEqual({
    message: 'commented on work',
    issue: 'work',
    id: expect.stringMatching(/^comment-/),
  });
  expect([await bench.status('work'), await bench.wakes()]).toEqual(['in_review', []]);
  expect(await said(comment(true))).toBe('commented on work, and sent it back to dev');
  expect(await bench.wakes()).toMatchObject([{ reason: 'issue_commented', status: 'queued' }]);
});

it("ends a run's wait for a person with a person's comment, and not with its own", async () => {
  const bench = await bareOffice(oneTask());
  const run = await bench.run();
  await run.does('issue_block', { message: 'A key' });
  await run.does('issue_comment', { message: 'Still waiting' });
  expect([await bench.status('work'), (await bench.wakes()).length]).toEqual(['blocked', 1]);
  await bench.operator('issue_comment', { issue: 'work', message: 'Here' });
  expect([await bench.status('work'), (await bench.wakes()).length]).toEqual(['todo', 2]);
});
