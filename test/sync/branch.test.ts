import { expect, it, onTestFinished } from 'vitest';
import { Reconciler } from '../../reconciler/reconciler.ts';
import { locate } from '../../src/cli/options.ts';
import { openSource } from '../../src/git/source.ts';
import { sync } from '../../state/tables/sync.ts';
import { withOrigin } from '../remote/origin.ts';
import { agent, issue, sandbox } from '../support/index.ts';
import { fleet } from './fleet.ts';

/** A store, and syncs that each come from a new reconciler, as under cron. */
async function following(more = {}) {
  const team = await fleet();
  const main = team.commit({ 'specs/a.yaml': issue('a') });
  async function synced(options = {}) {
    const place = { repoDir: team.dir, specsPath: 'specs', worktree: false };
    const source = openSource({ ...place, ...more, ...options });
    const state = await new Reconciler({ ...team.ports, source }).sync();
    return { ...state, note: await source.otherBranch() };
  }
  function propose(name = 'proposal') {
    team.git('switch', '--create', name);
    return team.commit({ [`specs/${name}.yaml`]: issue(name) });
  }
  return { ...team, main, synced, propose };
}

it('keeps to the first branch through any checkout, a tag of its name and packed refs', async () => {
  const team = await following();
  expect(await team.synced()).toMatchObject({ branch: 'refs/heads/main', note: null });
  const proposal = team.propose();
  for (const move of ['status', 'tag main', 'pack-refs --all', 'checkout --detach', 'switch --orphan void']) {
    team.git(...move.split(' '));
    const note = expect.stringMatching(/from branch main, but .* is checked out/);
    expect(await team.synced(), move).toMatchObject({ applied: team.main, problem: null, note });
  }
  team.git('update-ref', 'refs/heads/main', proposal);
  expect(await team.synced()).toMatchObject({ applied: proposal });
});

it('reads an explicit ref, HEAD included, without changing the followed branch', async () => {
  const team = await following();
  await team.synced({ ref: 'main' });
  const proposal = team.propose();
  for (const ref of ['HEAD', 'proposal']) {
    expect(await team.synced({ ref })).toMatchObject({ applied: proposal, note: null });
    expect(await team.synced()).toMatchObject({ applied: team.main });
  }
});

it('follows HEAD where that was detached from the start', async () => {
  const team = await following();
  team.git('checkout', '--detach');
  await team.synced();
  const proposal = team.propose();
  expect(await team.synced()).toMatchObject({ applied: proposal, note: null });
});

it('takes no other branch for one that is gone, until it is told to', async () => {
  const team = await following();
  await team.synced();
  team.git('branch', '--move', 'trunk');
  team.propose();
  const gone = { kind: 'unreadable', message: expect.stringMatching(/no branch main.*--follow-branch/) };
  expect(await team.synced()).toMatchObject({ applied: team.main, problem: gone });
  expect((await team.synced({ followBranch: 'trunc' })).problem.message).toContain('no branch "trunc"');
  await team.synced({ followBranch: 'trunk' });
  expect(await team.synced()).toMatchObject({
    applied: team.main,
    branch: 'refs/heads/trunk',
    problem: null,
  });
});

it.each([
  ["an agent's branch is checked out", true],
  ['nothing has moved', false],
])('finds the branch of a store that noted none, when %s, and applies nothing', async (_, isSwitched) => {
  const team = await following();
  const live = team.propose('live');
  await team.synced();
  await team.store.write((tx) => sync.update(tx, 1, { branch: null }));
  const events = await team.events();
  if (isSwitched) for (const name of ['one', 'two']) team.propose(name);
  expect(await team.synced()).toMatchObject({ applied: live, branch: 'refs/heads/live' });
  expect(await team.events()).toEqual(events);
});

it("keeps to a remote's first default branch for as long as it is there", async () => {
  const origin = withOrigin(onTestFinished);
  const main = origin.push({ 'specs/a.yaml': issue('a') });
  const team = await following(locate({ repo: origin.bare, path: 'specs', state: origin.path('../state') }));
  await team.synced();
  origin.git('switch', '--create', 'trunk');
  const trunk = origin.push({ 'specs/b.yaml': issue('b') });
  origin.git('-C', origin.bare, 'symbolic-ref', 'HEAD', 'refs/heads/trunk');
  expect(await team.synced()).toMatchObject({ applied: main, note: expect.stringContaining('now trunk') });
  expect(await team.synced({ followBranch: 'trunk' })).toMatchObject({ applied: trunk });
  expect(await team.synced({ followBranch: 'main' })).toMatchObject({ applied: main });
  origin.git('push', '--delete', 'origin', 'main');
  expect(await team.synced()).toMatchObject({ applied: trunk, branch: 'refs/heads/trunk', note: null });
});

it('is followed by every command that reads desired state', async () => {
  const box = sandbox();
  const main = box.commit({ 'specs/a.yaml': agent('worker', 'true') });
  await box.json('reconcile --once');
  box.git('switch', '--create', 'proposal');
  const proposal = box.commit({ 'specs/b.yaml': agent('proposed', 'true') });

  for (const command of ['reconcile --once', 'plan', 'doctor']) {
    const { code, stdout, stderr } = await box.reeve(command);
    expect([code, stdout + stderr], command).toEqual([0, expect.stringContaining('proposal is checked out')]);
    expect(stdout + stderr, command).not.toContain('proposed');
  }
  expect(await box.json('status')).toMatchObject({ revision: { applied: main, branch: 'main' } });
  expect(await box.json('plan', { env: { REEVE_REF: 'HEAD' } })).toMatchObject({ revision: proposal });
  expect(await box.json('reconcile --once --follow-branch proposal')).toMatchObject({ applied: proposal });
});
