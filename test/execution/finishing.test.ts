import { describe, expect, it } from 'vitest';
import { steps } from '../../state/tables/steps.ts';
import { benchTop, FAILS } from '../support/bench-top.ts';
import { agent } from '../support/resources.ts';
import { oneTask, reporter, task } from './specs.ts';

const script = agent('dev', 'true') + task('work');

describe('a step that was started and never finished', () => {
  it('is failed, and exit 0 does not finish its issue', async () => {
    const bench = await benchTop(script);
    await (await bench.run()).does('step', { name: 'crawl', status: 'running' });
    await bench.end();
    expect(await bench.store.read((db) => steps.select(db, ''))).toMatchObject([{ status: 'failed' }]);
    expect(await bench.reasons()).toEqual(['issue_assigned', 'continuation']);
  });

  it("stands against an agent's word until the agent ends it", async () => {
    const { does } = await (await benchTop(oneTask())).run();
    await does('step', { name: 'crawl', status: 'running' });
    await expect(does('issue_done')).rejects.toThrow('step crawl was started');
    await does('step', { name: 'crawl', status: 'skipped' });
    expect(await does('issue_done')).toMatchObject({ status: 'done' });
  });
});

it.each([
  ['blocked', '{"op":"issue_create","title":"Publish","agent":"misspelt","blocksParent":true}'],
  ['blocked', '{"op":"issue_add_blocker","blocker":"misspelt"}\n{"op":"issue_done"}'],
  ['blocked', '{"op":"request_approval"}'],
  ['blocked', '{"op":"issue_block","message":"an "unescaped" quote"}'],
  ['blocked', '{op:issue_review}'],
  ['done', '{"op":"issue_comment","issue":"misspelt","message":"Please review the block"}'],
])('leaves an issue %s after exit 0 and the refused report %s', async (status, lines) => {
  const bench = await benchTop(script);
  await (await bench.run()).appends(`${lines}\n`);
  await bench.end();
  expect([await bench.status('work'), (await bench.runs()).length]).toEqual([status, 1]);
});

it('gives a later run of a job the issues that an earlier one created from the same words', async () => {
  const bench = await benchTop(oneTask() + reporter('hand', { paused: true }));
  async function create(...descriptions) {
    const names = [];
    for (const description of descriptions)
      names.push(
        (await (await bench.run()).does('issue_create', { title: 'Mail', description, agent: 'hand' })).issue,
      );
    return names;
  }
  const first = await create('Ann', 'Ann');
  await bench.operator('issue_assign', { issue: first[0], user: 'pat' });
  await bench.end(FAILS);
  const [bob, ...again] = await create('Bob', 'Ann', 'Ann');
  expect(again).toEqual(first);
  await bench.end(FAILS);
  await bench.operator('issue_retry', { issue: 'work', fresh: true });
  expect(new Set([...first, bob, ...(await create('Ann'))]).size).toBe(4);
});

it.each([{}, { name: 'mail' }])('gives a continuation the issue %o made before a checkout', async (named) => {
  const unwoken = reporter('dev', { heartbeat: { wakeOnAssignment: false } });
  const bench = await benchTop(unwoken + task('work') + reporter('hand', { paused: true }));
  const create = async () =>
    (await (await bench.run()).does('issue_create', { title: 'Mail', agent: 'hand', ...named })).issue;
  await bench.operator('wake', { agent: 'dev' });
  const first = await create();
  await (await bench.run()).does('issue_checkout', { issue: 'work' });
  await bench.end(FAILS);
  expect(await create()).toBe(first);
});
