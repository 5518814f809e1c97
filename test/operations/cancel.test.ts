import { expect, it } from 'vitest';
import { jobs } from '../../state/tables/jobs.ts';
import { oneTask, reporter } from '../execution/specs.ts';
import { FAILS } from '../support/bench-top.ts';
import { issue } from '../support/resources.ts';
import { bareOffice, said } from './bare-office.ts';

const RECOVERS = 'Recovery will follow: issue work gets another run. To stop a run for good, use --hold.';
const ends = (why, next) => `No recovery will follow for issue work (${why}). Next: ${next}`;
const BLOCKS = 'the next pass blocks it and asks a person';
const CANCELLED = 'run-ID was cancelled: cancelled by operator';

const wakesAgain = (bench) => bench.operator('wake', { agent: 'dev', issue: 'work' });
const usesUpRuns = async (bench) => bench.plant(jobs, (await bench.run()).jobId, { runsUsed: 20 });
const reviews = async (bench) => (await bench.run()).does('issue_review');
const fails = (bench) => bench.end(FAILS);
const checksOut = async (bench) => (await bench.run()).does('issue_checkout');
const UNSAFE = { autoRecover: false };

it.each([
  ['a first run', {}, [checksOut], RECOVERS, 'in_progress', 1],
  ['a recovery', {}, [fails], ends(CANCELLED, BLOCKS), 'blocked', 0],
  ['a recovery with a wake behind it', {}, [fails, wakesAgain], RECOVERS, 'todo', 1],
  [
    'a run that is unsafe to repeat, with a wake behind it',
    UNSAFE,
    [wakesAgain],
    ends(CANCELLED, BLOCKS),
    'blocked',
    0,
  ],
  [
    'a run that is unsafe to repeat, and has handed its work on',
    UNSAFE,
    [reviews],
    ends(
      'it waits for a review',
      'reeve issue done work, or ask for changes with: reeve issue comment work -m TEXT',
    ),
    'in_review',
    0,
  ],
  ["a job's last run", {}, [usesUpRuns], ends(CANCELLED, BLOCKS), 'blocked', 0],
  [
    "a job's last run, with a wake behind it",
    {},
    [wakesAgain, usesUpRuns],
    ends('its job has used all 20 of its runs (maxRuns)', 'it is blocked'),
    'blocked',
    0,
  ],
  [
    'the run of a paused agent, with a wake behind it',
    {},
    [wakesAgain, (bench) => bench.operator('pause', { agent: 'dev' })],
    ends('agent dev is paused', 'it waits. To let it run: reeve resume dev'),
    'todo',
    0,
  ],
])('foretells what follows the cancelling of %s', async (_, spec, history, follows, status, successors) => {
  const bench = await bareOffice(oneTask(spec));
  for (const happens of history) await happens(bench);
  expect(await said(bench.operator('cancel', { run: (await bench.run()).id }))).toBe(
    `run-ID is being stopped.\n${follows}`,
  );
  expect([await bench.status('work'), (await bench.live()).length]).toEqual([status, successors]);
});

it('holds the issue that a run was at work on, and leaves the one that it had finished', async () => {
  const bench = await bareOffice(oneTask() + issue('easy'));
  const run = await bench.run();
  await run.does('issue_done', { issue: 'easy' });
  await bench.operator('cancel', { run: run.id, hold: true });
  const why = `${run.id} was cancelled by operator, who held the issue`;
  expect(await bench.issue('work')).toMatchObject({ status: 'blocked', wait: { on: 'halt', what: why } });
  expect(await bench.comments()).toEqual([
    `reeve: Blocked because ${why}.\nResume it with: reeve issue retry work`,
  ]);
  expect([await bench.status('easy'), await bench.live()]).toEqual(['done', []]);
});

it('stops only the run that is named', async () => {
  const bench = await bareOffice(oneTask() + reporter('other'));
  const { id } = await bench.looseRun('other');
  expect(await bench.operator('cancel', { run: id })).toEqual({
    message: `${id} is being stopped.`,
    runs: [id],
  });
  expect(await bench.live()).toMatchObject([{ issue: 'work' }]);
});
