import { expect, it, onTestFinished, vi } from 'vitest';
import { Reconciler } from '../../reconciler/reconciler.ts';
import { reconcileForever } from '../../src/service/loop.ts';
import { agent, isAlive, issue, sandbox, until } from '../support/index.ts';
import { fleet } from './fleet.ts';

const toucher = agent('worker', 'touch "$REEVE_ISSUE.done"');
const task = (name) => issue(name, { assigneeAgent: 'worker' });

it('exits 1 at a broken commit with its place, while recovery goes on', async () => {
  const box = sandbox();
  box.commit({ 'specs/all.yaml': toucher + task('a') });
  await box.reeve('reconcile --once', { env: { REEVE_CRASH_AT: 'run:queued' } });
  box.commit({ 'specs/bad.yaml': 'kind: Issue\nspec:\n\ttitle: x\n' });
  box.write({ 'specs/draft.yaml': task('draft') });
  const { code, stderr } = await box.reeve('reconcile --once');
  expect(code).toBe(1);
  expect(stderr).toMatch(/specs\/bad.yaml:3:1 error.*Work goes on from revision/s);
  expect(box.exists('a.done')).toBe(true);

  box.git('rm', 'specs/bad.yaml', 'specs/all.yaml');
  box.git('commit', '-m', 'Empty the specs');
  expect(await box.reeve('reconcile --once')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('is held'),
  });
  expect(await box.reeve('reconcile --once --allow-prune')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('uncommitted changes are ignored (specs/draft.yaml)'),
  });
});

it('applies a revision with a slip in it, and says what was dropped', async () => {
  const box = sandbox();
  const slip =
    'apiVersion: reeve/v1\nkind: Issue\nmetadata: { name: a }\nspec: { title: t, status:backlog }\n';
  box.commit({ 'specs/a.yaml': slip });
  expect(await box.reeve('reconcile --once')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('specs/a.yaml:4:19: "status:backlog" is dropped'),
  });
});

it.each([
  ['commits', 'reconcile', 'commit'],
  ['edits', 'reconcile --worktree', 'write'],
])('follows %s as a daemon, through a bad file and its removal', async (_, command, save) => {
  const box = sandbox();
  box[save]({ '.gitignore': '*.done', 'specs/all.yaml': toucher });
  const daemon = box.start(command);
  await until(() => daemon.stderr().includes('applied'));
  box[save]({ 'specs/bad.yaml': 'a: b: c', 'specs/a.yaml': task('a') });
  await until(() => daemon.stderr().includes('specs/bad.yaml:1:'));
  box[save]({ 'specs/bad.yaml': null });
  await until(() => box.exists('a.done'));
  const { code, stderr } = await daemon.kill('SIGINT');
  expect(code).toBe(0);
  expect(stderr).toContain('in order again');
});

it('leaves a run alive on SIGTERM, and says so', async () => {
  const box = sandbox();
  box.commit({ 'specs/all.yaml': agent('worker', 'echo $$ > pid; exec sleep 60') + task('a') });
  const daemon = box.start('reconcile');
  const pid = await until(() => Number(box.read('pid')));
  expect(await daemon.kill('SIGTERM')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('1 run left alive'),
  });
  expect(isAlive(pid)).toBe(true);
});

it('backs off while the store is down, says so once, and then carries on', async () => {
  const team = await fleet();
  team.commit({ 'specs/all.yaml': issue('a') });
  const down = vi.spyOn(team.store, 'read').mockRejectedValue(new Error('disk I/O error'));
  const stopping = new AbortController();
  const waits = [];
  const troubles = [];
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => waits.reduce((sum, ms) => sum + ms, 0));
  onTestFinished(() => clock.mockRestore());
  async function wait(ms) {
    waits.push(ms);
    if (waits.length === 12) down.mockRestore();
  }
  await reconcileForever(
    {
      reconciler: new Reconciler(team.ports),
      bell: { wait },
      signal: stopping.signal,
      onPass: () => stopping.abort(),
    },
    { sourceMoved: () => false, onTrouble: (error) => troubles.push(error?.message) },
  );
  expect(troubles).toEqual(['disk I/O error', undefined]);
  expect([waits[0], waits[1], waits[2], waits[11]]).toEqual([100, 200, 400, 30_000]);
  expect((await team.issue('a')).status).toBe('todo');
});

it('reports trouble that comes and goes once, as when only the passes that write fail', async () => {
  const stopping = new AbortController();
  const troubles = [];
  let passes = 0;
  async function pass() {
    if (++passes % 2 === 1) throw new Error('disk is full');
    if (passes === 10) stopping.abort();
    return { watching: [], again: true };
  }
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => passes * 100);
  onTestFinished(() => clock.mockRestore());
  await reconcileForever(
    { reconciler: { pass }, bell: { wait() {} }, signal: stopping.signal, onPass() {} },
    { sourceMoved: () => false, onTrouble: (error) => troubles.push(error?.message) },
  );
  expect(troubles).toEqual(['disk is full']);
});
