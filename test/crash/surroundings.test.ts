import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { agent, issue, resource } from '../support/index.ts';
import { fleet } from '../sync/fleet.ts';
import { oneTask } from './outage.ts';

const SECRET = 'correct-horse-battery';

const twoTasks = (first = {}) =>
  issue('task', { assigneeAgent: 'worker', ...first }) + issue('next', { assigneeAgent: 'worker' });

it.each([
  [{ command: 'no-such-program' }, /no-such-program.*PATH/s],
  [{ cwd: 'no-such-folder' }, /no-such-folder.*cwd/s],
  [{ env: { TOKEN: { fromEnv: 'NO_SUCH_SECRET' } } }, /set NO_SUCH_SECRET/],
])('blocks one issue at once, with the remedy, and holds the rest, given %j', async (adapter, remedy) => {
  const team = await fleet();
  await team.once(agent('worker', 'true', { adapter }) + twoTasks());
  expect((await team.issue('task')).status).toBe('blocked');
  expect(await team.runs()).toHaveLength(1);
  expect(await team.comments()).toMatchObject([{ body: expect.stringMatching(remedy) }]);
});

it.each([
  { steps: [{ name: 'build', run: ['no-such-program'] }] },
  { artifacts: { workspaceDir: 'specs/all.yaml' } },
])('holds no agent for the fault of an issue with %j', async (spec) => {
  const team = await fleet();
  const job = resource('RunSpec', 'job', { objective: 'Go', ...spec });
  await team.once(agent('worker', 'true') + twoTasks({ runSpec: 'job' }) + job);
  expect(await team.runs()).toMatchObject([{ errorCode: 'setup_failed' }, { status: 'succeeded' }]);
  expect((await team.issue('task')).status).toBe('blocked');
});

it.each(['no point', 'run:before-settle', 'run:settled'])(
  'gives a run its secret alone, and keeps none, after a crash at %s',
  async (point) => {
    const report = `printf '{"op":"issue_comment","message":"%s"}\\nnonsense %s\\n' "$TOKEN" "$TOKEN" >> "$REEVE_OUTBOX"`;
    const box = oneTask(`env > seen; echo "out $TOKEN"; echo "err $TOKEN" >&2; ${report}`, {
      adapter: { env: { TOKEN: { fromEnv: 'DEPLOY_TOKEN' } } },
    });
    const first = await box.crashAt(point, { DEPLOY_TOKEN: SECRET, UNRELATED: 'private' });
    const second = await box.reeve('reconcile --once');
    expect(box.read('seen')).toContain(`TOKEN=${SECRET}`);
    expect(box.read('seen')).not.toMatch(/UNRELATED|DEPLOY_TOKEN/);
    expect(first.stderr + second.stderr).not.toContain(SECRET);

    const leaks = readdirSync(box.path('.reeve'), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => join(entry.parentPath, entry.name))
      .filter((file) => readFileSync(file).includes(SECRET));
    expect(leaks).toEqual([]);
    expect(await box.stored()).toMatchObject({
      runs: [{ status: 'succeeded', stdoutExcerpt: expect.stringContaining('out [redacted]') }],
      comments: [{ body: '[redacted]' }, { body: expect.stringContaining('nonsense [redacted]') }],
    });
  },
);

it('lets a run call reeve with no node on PATH, and a state path too long for a socket', async () => {
  const box = oneTask('! command -v node && reeve issue comment -m hello && [ ! -s "$REEVE_OUTBOX" ]');
  mkdirSync(box.path('bin'));
  for (const tool of ['git', 'sh']) {
    const real = execFileSync('sh', ['-c', `command -v ${tool}`], { encoding: 'utf8' }).trim();
    symlinkSync(real, box.path(`bin/${tool}`));
  }
  const state = `state/${"it's long ".repeat(15)}end`;
  const { code } = await box.reeve(['reconcile', '--once', '--state', state], {
    env: { PATH: box.path('bin') },
  });
  expect(code).toBe(0);
  expect(await box.stored(state)).toMatchObject({
    runs: [{ status: 'succeeded' }],
    comments: [{ author: 'worker', body: 'hello' }],
  });
});
