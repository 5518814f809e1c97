import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { issue } from '../support/index.ts';
import { coder, fakeRuns, prints } from './fake-runs.ts';

const ANSWERS = prints({ type: 'result', is_error: false, result: 'Done' });
const STALE = 'echo "No conversation found with session ID: x" >&2; exit 1';

const claude = (adapter = {}) => coder('claude_local', { adapter });
const resumed = ({ args }) => (args.includes('--resume') ? args[args.indexOf('--resume') + 1] : null);

it('resumes a session, and keeps tasks apart', async () => {
  const { wake } = await fakeRuns(claude());
  const [a, b] = [await wake(ANSWERS, { taskKey: 'a' }), await wake(ANSWERS, { taskKey: 'b' })];
  expect([resumed(a), resumed(b)]).toEqual([null, null]);
  expect(a.run.sessionId).not.toBe(b.run.sessionId);
  expect(resumed(await wake(ANSWERS, { taskKey: 'a' }))).toBe(a.run.sessionId);
  expect(resumed(await wake(ANSWERS, { taskKey: 'b' }))).toBe(b.run.sessionId);
});

it.each([
  [{ model: 'another' }, false],
  [{ cwd: 'elsewhere' }, false],
  [{ maxTurns: 5 }, true],
])('after a change to %o, resuming is %s', async (change, isResumed) => {
  const { wake, commit, dir } = await fakeRuns(claude());
  const { run } = await wake(ANSWERS);
  mkdirSync(join(dir, 'elsewhere'));
  await commit(claude(change));
  expect(resumed(await wake(ANSWERS))).toBe(isResumed ? run.sessionId : null);
});

it('tries afresh once after a failed restore, and no more', async () => {
  const { wake, play, live } = await fakeRuns(claude());
  await wake(ANSWERS);
  expect((await wake(STALE)).run.errorCode).toBe('stale_session');
  const fresh = await play(STALE);
  expect([fresh.run.reason, resumed(fresh)]).toEqual(['fresh_session', null]);
  expect(await live()).toEqual([]);
});

it('resets one task, or all', async () => {
  const { wake, operator } = await fakeRuns(claude());
  const isResumed = async (taskKey) => resumed(await wake(ANSWERS, { taskKey })) !== null;
  await isResumed('a');
  await isResumed('b');
  await operator('session_reset', { agent: 'coder', taskKey: 'a' });
  expect([await isResumed('a'), await isResumed('b')]).toEqual([false, true]);
  await operator('session_reset', { agent: 'coder' });
  expect([await isResumed('a'), await isResumed('b')]).toEqual([false, false]);
});

it('keeps the session of a run that was killed before it printed anything', async () => {
  const { wake } = await fakeRuns(claude());
  const killed = await wake('kill -9 $$');
  expect(killed.run).toMatchObject({ status: 'failed', exitCode: 137, costUsd: null });
  expect(killed.args).toContain(killed.run.sessionId);
  expect(resumed(await wake(ANSWERS))).toBe(killed.run.sessionId);
});

const refused = (result) =>
  `${prints({ type: 'result', is_error: true, api_error_status: 400, result })}exit 1`;

it('starts afresh, with all the comments, when a conversation has outgrown the model', async () => {
  const specs = coder('claude_local', { completion: 'exit' }) + issue('fix', { assigneeAgent: 'coder' });
  const { play, operator, after } = await fakeRuns(specs);
  await operator('issue_comment', { issue: 'fix', message: 'use tabs' });
  for (let round = 0; round < 2; round++) {
    await play(ANSWERS);
    await after(1000);
    await operator('issue_retry', { issue: 'fix' });
  }
  const outgrown = await play(refused('Prompt is too long'));
  expect(outgrown.prompt).not.toContain('use tabs');
  const fresh = await play(ANSWERS);
  expect([fresh.run.reason, resumed(fresh)]).toEqual(['fresh_session', null]);
  expect(fresh.prompt).toMatch(/Prompt is too long.*use tabs/s);
});

it('drops a conversation that fails twice in a row', async () => {
  const { wake } = await fakeRuns(claude());
  const wasResumed = [];
  for (const script of ['exit 1', ANSWERS, 'exit 1', 'exit 1', ANSWERS])
    wasResumed.push(resumed(await wake(script)) !== null);
  expect(wasResumed).toEqual([false, true, true, true, false]);
});
