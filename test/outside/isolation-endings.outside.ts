import { describe, expect, it } from 'vitest';
import { resource, type Sandbox, sandbox, until } from '../support/index.ts';
import { pidsIn } from '../support/processes.ts';
import { dev, runsOfDev, task } from './tries.ts';

it.each([[[]], [['example.invalid']]])(
  'a setup with the hosts %j is stopped whole at its deadline',
  async (network) => {
    const box = sandbox();
    const setup = [['sh', '-c', 'setsid sleep 600 & sleep 600']];
    box.commit({
      'specs/all.yaml':
        resource('Project', 'app', { repo: '.', setup, timeoutSec: 1 }) +
        dev('true', { isolation: { network }, project: 'app' }) +
        task(),
    });
    expect((await box.reeve('reconcile --once')).stderr).toMatch(/timed out.*: sh -c setsid sleep/);
    await until(() => pidsIn(box.path('..')).length === 0);
  },
);

describe('the end of an isolated run', () => {
  /** It counts its signals, and needs a second. */
  const HANDLER = `trap 'echo term >> "$HOME/said"; ending=1' TERM; touch "$HOME/began"
    until [ -n "$ending" ]; do sleep 0.05; done; sleep 1; echo finished >> "$HOME/said"`;
  const said = (box: Sandbox) => box.read('.reeve/homes/dev/said');
  const began = (box: Sandbox) => until(() => box.exists('.reeve/homes/dev/began'));

  it('is its own exit status, even if it kills its whole group', async () => {
    const box = sandbox();
    box.commit({
      'specs/all.yaml': dev('[ $REEVE_ISSUE = a ] && exit 42; kill -s KILL 0') + task('a') + task('b'),
    });
    await box.reeve('reconcile --once');
    const runs = await runsOfDev(box.reeve);
    expect(Object.fromEntries(runs.map((run) => [run.issue, run.exitCode]))).toEqual({ a: 42, b: 137 });
  });

  it('is seen by a successor, which it can reach', async () => {
    const box = sandbox();
    const script = 'touch "$HOME/began"; until [ -e "$HOME/go" ]; do sleep 0.05; done; reeve issue show';
    box.commit({ 'specs/all.yaml': dev(script) + task() });
    const first = box.start('reconcile');
    await began(box);
    await first.kill();
    box.write({ '.reeve/homes/dev/go': '' });
    expect((await box.reeve('reconcile --once')).stderr).toContain('adopted');
    expect(await runsOfDev(box.reeve)).toMatchObject([{ status: 'succeeded' }]);
  });

  it('comes by one SIGTERM and its grace when it is cancelled', async () => {
    const box = sandbox();
    box.commit({ 'specs/all.yaml': dev(HANDLER) + task() });
    const reconciler = box.start('reconcile --once');
    await began(box);
    await box.reeve(`cancel ${(await runsOfDev(box.reeve))[0].id}`);
    await reconciler.exited;
    expect(said(box)).toBe('term\nfinished\n');
  });

  it('leaves its grace to a child whose wrapper has ended', async () => {
    const box = sandbox();
    const script = 'sh handler.sh & until [ -e "$HOME/began" ]; do sleep 0.05; done';
    box.commit({ 'handler.sh': HANDLER, 'specs/all.yaml': dev(script) + task() });
    await box.reeve('reconcile --once');
    expect(said(box)).toBe('term\nfinished\n');
  });

  it('keeps its deadline and its grace with no reconciler, and leaves nothing', async () => {
    const box = sandbox();
    const script = `(trap '' TERM; exec setsid sleep 600) &\n${HANDLER}; exec sleep 600`;
    box.commit({ 'specs/all.yaml': dev(script, { adapter: { timeoutSec: 6, graceSec: 5 } }) + task() });
    const first = box.start('reconcile');
    await began(box);
    await first.kill();
    await until(() => pidsIn(box.dir).length === 0);
    expect(said(box)).toBe('term\nfinished\n');
    await box.reeve('reconcile --once');
    expect(await runsOfDev(box.reeve)).toMatchObject([{ status: 'timed_out' }]);
  });
});
