import { expect, it } from 'vitest';
import { apply } from '../../reconciler/apply/index.ts';
import { Reconciler } from '../../reconciler/reconciler.ts';
import { syncRevision } from '../../reconciler/stages/sync.ts';
import { openSource } from '../../src/git/source.ts';
import { issues } from '../../state/tables/issues.ts';
import { agent, issue } from '../support/index.ts';
import { fleet } from './fleet.ts';

const many = (count, spec = {}) => Array.from({ length: count }, (_, n) => issue(`i${n}`, spec)).join('');
const PASS = { sync: true, schedules: true, sweep: true };

it('applies nothing of an invalid revision, records it once, and is clean once it is mended', async () => {
  const team = await fleet();
  const good = await team.pass(issue('a'));
  const bad = await team.pass(issue('a', { title: 'New' }) + issue('b', { assigneeAgent: 'nobody' }));
  expect(bad).toMatchObject({ applied: good.applied, problem: { kind: 'invalid' } });
  expect((await team.issue('a')).title).toBe('a');
  const logged = await team.events();
  expect((await team.pass()).problem.kind).toBe('invalid');
  expect(await team.events()).toEqual(logged);
  team.git('reset', '--hard', good.applied);
  expect(await team.pass()).toMatchObject({ applied: good.applied, problem: null });
});

it('undoes the whole of a revision that the store refuses', async () => {
  const team = await fleet();
  await team.pass(issue('a') + issue('b') + issue('taken'));
  await team.store.write((tx) => tx.run("DELETE FROM resources WHERE name = 'taken'"));
  const renamed = (from, to) => issue(from).replace(`name: ${from}`, `name: ${to}\n  previousName: ${from}`);
  const { problem } = await team.pass(renamed('a', 'free') + renamed('b', 'taken'));
  expect(problem.message).toContain('b cannot be renamed to taken');
  expect(await team.store.read((db) => issues.find(db, 'free'))).toBeNull();
});

it.each([
  ['empties the file', { 'specs/all.yaml': '' }],
  ['removes the folder', { specs: null }],
])('holds a commit that %s, until it is allowed', async (_, files) => {
  const team = await fleet();
  await team.pass(issue('a'));
  team.commit(files);
  expect((await team.pass()).problem).toMatchObject({
    kind: 'held',
    message: expect.stringContaining('--allow-prune'),
  });
  expect((await team.issue('a')).status).toBe('todo');
  expect((await team.pass(undefined, { allowPrune: true })).problem).toBeNull();
  expect((await team.issue('a')).status).toBe('cancelled');
});

it.each([
  [9, 4, 'todo', 'held'],
  [10, 5, 'todo', undefined],
  [5, 1, 'todo', undefined],
  [9, 1, 'done', undefined],
])('from %i issues to %i that are %s: %s', async (before, after, status, kind) => {
  const team = await fleet();
  await team.pass(many(before, { status }));
  expect((await team.pass(many(after, { status }))).problem?.kind).toBe(kind);
});

it('lets --allow-prune cover one revision only', async () => {
  const team = await fleet();
  const daemon = new Reconciler(team.ports, { allowPrune: true });
  for (const specs of [issue('a'), '']) {
    team.commit({ 'specs/all.yaml': specs });
    await daemon.pass(PASS);
  }
  expect(daemon.synced.problem.kind).toBe('held');
});

it('prunes nothing and goes on with the work while the source cannot be read', async () => {
  const team = await fleet();
  await team.pass(agent('worker', 'true') + issue('a', { assigneeAgent: 'worker', status: 'backlog' }));
  await team.store.write((tx) =>
    apply(tx, [{ type: 'set_status', issue: 'a', status: 'todo', reason: 'ready' }]),
  );
  team.write({ '.git/HEAD': 'damaged' });
  expect((await team.once()).problem.kind).toBe('unreadable');
  expect((await team.issue('a')).status).toBe('done');
  team.write({ '.git/HEAD': 'ref: refs/heads/main\n' });
  expect((await team.pass()).problem).toBeNull();
});

it.each(['a commit', 'a force push back'])('never lets a stale view undo %s', async (newer) => {
  const team = await fleet();
  const first = await team.pass(issue('a', { title: 'first' }));
  team.commit({ 'specs/all.yaml': issue('a', { title: 'stale' }) });
  const { source } = team.ports;
  let overtaken = false;
  async function load(revision) {
    if (!overtaken) {
      overtaken = true;
      await team.pass(issue('a', { title: 'newer' }));
      if (newer !== 'a commit') team.git('reset', '--hard', first.applied);
      await team.pass();
    }
    return source.load(revision);
  }
  const synced = await syncRevision(
    { ...team.ports, source: { ...source, load } },
    { allowPrune: false, previous: null },
  );
  expect(synced.applied).toBe(team.git('rev-parse', 'HEAD'));
  expect((await team.issue('a')).title).toBe(newer === 'a commit' ? 'newer' : 'first');
});

it('sees no change in other line ends, key order, comments or file names', async () => {
  const team = await fleet();
  const worker = agent('worker', 'true');
  await team.once(worker + issue('a', { assigneeAgent: 'worker', priority: 'high' }));
  const before = (await team.events()).length;
  const reordered = issue('a', { priority: 'high', status: 'todo', assigneeAgent: 'worker' });
  team.commit({
    'specs/all.yaml': null,
    'specs/moved.yml': `# Moved\n${reordered}${worker}`.replaceAll('\n', '\r\n'),
  });
  await team.once();
  expect((await team.events()).slice(before)).toMatchObject([
    { message: expect.stringContaining('0 changes') },
  ]);
});

it('notices every way that HEAD can leave the applied commit', async () => {
  const team = await fleet();
  const applied = team.commit({ 'specs/all.yaml': issue('a') });
  const source = openSource({ repoDir: team.dir, specsPath: 'specs', ref: 'HEAD', worktree: false });
  const moves = ['status', 'checkout -b other', 'commit --allow-empty -m Next', 'pack-refs --all'];
  for (const move of [...moves, 'checkout main', 'checkout --detach other', 'checkout --detach main']) {
    team.git(...move.split(' '));
    expect(await source.head({ applied, appliedAt: 0, branch: 'refs/heads/main' }), move).toBe(
      team.git('rev-parse', 'HEAD'),
    );
  }
});
