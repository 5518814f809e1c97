import { describe, expect, it } from 'vitest';
import { addComment } from '../../reconciler/apply/comments.ts';
import { comments } from '../../state/tables/comments.ts';
import { issues } from '../../state/tables/issues.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { steps } from '../../state/tables/steps.ts';
import { wakes } from '../../state/tables/wakes.ts';
import { NOW, scene } from './scene.ts';

const person = (name) => ({ kind: 'person', name });
const asks = ({ tx }, name = 'pat') =>
  addComment(tx, 'work', person(name), 'Also this', { asksForRun: true });
const unseen = async (world) => (await world.notices()).filter((line) => line.startsWith('comment.unseen'));
const SENT_BACK = { sentBack: { by: 'pat', runId: null } };
const BY_RUN = { byRun: 'run-1' };

async function takesStep({ running, does, ends, tx }) {
  const run = await running();
  await does('end_step', { step: await steps.get(tx, run.stepId), status: 'succeeded' });
  await ends(run);
}

describe('a comment', () => {
  it('is stored and logged with the run that wrote it', async () => {
    const { tx, eventsOf, running, all } = await scene();
    await running();
    const author = { kind: 'agent', name: 'dev', runId: 'run-1' };
    const write = async () => expect(await addComment(tx, 'work', author, 'Hi')).toEqual({ id: 'comment-1' });
    expect(await eventsOf(write)).toEqual(['issue.comment [work run-1] dev commented on work']);
    expect(await all(comments)).toMatchObject([
      { author: 'dev', authorKind: 'agent', runId: 'run-1', body: 'Hi', afterRun: null, createdAt: NOW },
    ]);
  });

  it('that is feedback wakes the agent', async () => {
    const world = await scene();
    await world.does('give_feedback', { issue: 'work', author: person('pat'), reason: 'Shorter' });
    expect(await world.comments()).toEqual(['pat (person): Shorter']);
    expect(await world.all(wakes)).toMatchObject([{ status: 'queued', reason: 'issue_commented' }]);
  });
});

describe('people are told', () => {
  const review = 'reeve issue done work, or ask for changes with: reeve issue comment work -m TEXT';

  it.each([
    [{}, 'in_review', BY_RUN, `issue.review [dev work run-1] issue work is in review: why -> ${review}`],
    [
      SENT_BACK,
      'in_review',
      {},
      `issue.review [dev work] issue work is reworked, and in review again: why -> ${review}`,
    ],
    [
      SENT_BACK,
      'done',
      BY_RUN,
      'issue.reworked [dev work run-1] issue work, which pat sent back, is reworked and done -> reeve describe issue work',
    ],
  ])('when an issue with %j becomes %s with %j', async (fields, status, more, notice) => {
    const world = await scene(fields);
    await world.becomes(status, more);
    expect(await world.notices()).toEqual([notice]);
    expect(await world.comments()).toEqual([]);
  });

  it('once that rework is in review, and not also that it is done', async () => {
    const { becomes, notices } = await scene(SENT_BACK);
    await becomes('in_review', BY_RUN);
    expect(await notices()).toEqual([expect.stringMatching(/^issue.review /)]);
  });

  it('what stands against work that is in review', async () => {
    const world = await scene();
    await world.becomes('in_review', { unmet: ['no report', 'no chart'] });
    expect(await world.notices()).toEqual([
      `issue.review [dev work] issue work is in review: why; no report; no chart -> ${review}`,
    ]);
    expect(await world.comments()).toEqual(['reeve (reeve): For the reviewer: no report; no chart.']);
  });

  it.each([
    ['a run finishes work that nobody sent back', {}, BY_RUN],
    ['a person finishes what they sent back', SENT_BACK, {}],
  ])('nothing when %s', async (_, fields, more) => {
    const { becomes, notices } = await scene(fields);
    await becomes('done', more);
    expect(await notices()).toEqual([]);
  });
});

describe('a comment that came after the last run began', () => {
  const RETRY = 'reeve issue retry work';

  it.each([
    [null, ['pat'], 'done', 'the last comment of pat', RETRY],
    ['plain', ['pat', 'sam', 'pat'], 'done', 'the last 3 comments of pat and sam', RETRY],
    [
      'scripted',
      ['pat'],
      'done',
      'the last comment of pat',
      `${RETRY} --fresh, which may repeat every side effect`,
    ],
    [null, ['pat'], 'in_review', 'the last comment of pat', 'reeve issue comment work -m TEXT'],
  ])('is not lost in silence: RunSpec %s, by %j, then %s', async (runSpec, authors, status, what, remedy) => {
    const world = await scene({ runSpec });
    await asks(world, 'early');
    await world.running();
    for (const author of authors) await asks(world, author);
    await world.becomes(status, BY_RUN);
    const message = `No run saw ${what} on issue work: the work had already begun, and it is now ${status}.`;
    expect(await unseen(world)).toEqual([`comment.unseen [dev work run-1 job-1] ${message} -> ${remedy}`]);
    expect((await world.comments()).at(-1)).toBe(`reeve (reeve): ${message}\nTo have it acted on: ${remedy}`);
  });

  it.each([
    ['in_review', 0],
    ['done', 1],
  ])('with its wake still queued when the issue is %s is reported %i times', async (status, times) => {
    const world = await scene();
    await world.running();
    await world.does('give_feedback', { issue: 'work', author: person('pat') });
    await world.becomes(status, BY_RUN);
    expect(await unseen(world)).toHaveLength(times);
  });

  it.each([
    ['it was a remark', 'done', BY_RUN, false],
    ['a person ends the work', 'done', {}, true],
    ['the work is not handed on', 'in_progress', BY_RUN, true],
  ])('is not reported if %s', async (_, status, more, asksForRun) => {
    const world = await scene();
    await world.running();
    await addComment(world.tx, 'work', person('pat'), 'Nice', { asksForRun });
    await world.becomes(status, more);
    expect(await world.notices()).toEqual([]);
  });

  it.each([
    ['staged', 1, 0],
    ['staged', 2, 1],
    ['scripted', 0, 0],
  ])('in a %s job, after %i steps, is reported %i times', async (runSpec, before, times) => {
    const world = await scene({ runSpec });
    const count = runSpec === 'staged' ? 3 : 1;
    for (let step = 0; step < count; step++) {
      if (step === before) await asks(world);
      await takesStep(world);
    }
    await world.becomes('done', { byRun: `run-${count}` });
    expect(await unseen(world)).toHaveLength(times);
  });

  it('is reported, unlike a remark, if only commands have run where a prompt was to read it', async () => {
    const world = await scene({ runSpec: 'staged' });
    await addComment(world.tx, 'work', person('sam'), 'Nice');
    await asks(world);
    await takesStep(world);
    await world.becomes('done', BY_RUN);
    expect(await unseen(world)).toEqual([expect.stringContaining('the last comment of pat on')]);
  });
});

describe('work that is sent back', () => {
  it('is to do again, and remembers who asked and which run did it', async () => {
    const { does, issue } = await scene({ status: 'in_review', lastRunId: 'run-7' });
    expect(await does('send_back', { issue: 'work', by: 'pat' })).toEqual([
      'issue.status [dev work todo] issue work is todo: why',
    ]);
    expect(await issue()).toMatchObject({ status: 'todo', sentBack: { by: 'pat', runId: 'run-7' } });
  });

  it('takes its steps again from the last prompt, and pays for each only once', async () => {
    const world = await scene({ runSpec: 'staged' });
    for (let step = 0; step < 3; step++) await takesStep(world);
    await issues.update(world.tx, 'work', { status: 'in_review' });
    expect((await world.does('send_back', { issue: 'work', by: 'pat' })).slice(1)).toEqual([
      'step.ready [work job-1] step 2 (write) of work is to be done again: why',
      'step.ready [work job-1] step 3 (check) of work is to be done again: why',
    ]);
    const ready = { status: 'ready', runId: null, startedAt: null, endedAt: null };
    expect(await world.all(steps)).toMatchObject([{ status: 'succeeded' }, ready, ready]);
    expect(await world.all(jobs)).toMatchObject([{ stepsUsed: 1 }]);
  });
});
