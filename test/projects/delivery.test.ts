import { chmodSync } from 'node:fs';
import { expect, it } from 'vitest';
import { issue } from '../support/resources.ts';
import { codeTeam, EDITS } from './code-remote.ts';

const task = (name, spec = {}) => issue(name, { assigneeAgent: 'dev', ...spec });

it('gives each issue a branch with only its own change, and starts a dependant from a squash merge', async () => {
  const team = codeTeam();
  team.declare({
    script: `[ $REEVE_ISSUE = idle ] || { ls > ~/saw-$REEVE_ISSUE; ${EDITS}; git push origin HEAD:main; true; }`,
    dev: { maxConcurrentRuns: 3 },
    issues: task('a') + task('b') + task('idle') + task('after', { blockedBy: ['a'] }),
  });
  const base = team.onRemote('rev-parse', 'main');
  await team.once();
  expect(await team.statuses()).toEqual({ a: 'in_review', b: 'in_review', idle: 'done', after: 'todo' });
  expect(team.branches()).toEqual(['main', 'reeve/a', 'reeve/b']);
  expect(team.onRemote('diff', '--name-only', base, 'reeve/b')).toBe('b.txt');
  expect(team.onRemote('rev-parse', 'main')).toBe(base);

  team.squash('reeve/a');
  team.onRemote('branch', '-D', 'reeve/a');
  await team.once();
  expect(await team.statuses()).toMatchObject({ a: 'done', b: 'in_review', after: 'in_review' });
  expect(team.read('../saw-after')).toBe('a.txt\nshared.txt\n');
});

it("keeps a reviewer's amended commit, and hands a conflict with base to the agent", async () => {
  const team = codeTeam();
  const resolves = `if grep -q '^<<<<<<<' shared.txt; then echo both > shared.txt; fi`;
  team.declare({ script: `[ -e a.txt ] || echo mine > shared.txt; ${resolves}; ls > ~/saw; ${EDITS}` });
  await team.once();
  const amended = team.push('reeve/a', { 'theirs.txt': 'kept\n' }, '--amend');
  await team.reeve(['issue', 'comment', 'a', '-m', 'One more line']);
  await team.once();
  expect(team.read('../saw')).toContain('theirs.txt');
  expect(team.onRemote('merge-base', amended, 'reeve/a')).toBe(amended);

  const moved = team.push('main', { 'shared.txt': 'other\n' });
  await team.once();
  expect(team.told()).toMatch(/conflicts with main.*shared\.txt/s);
  expect([team.file('reeve/a', 'shared.txt'), team.onRemote('merge-base', moved, 'reeve/a')]).toEqual([
    'both',
    moved,
  ]);
  await team.once();
  expect([await team.statuses(), (await team.json('get runs')).length]).toEqual([{ a: 'in_review' }, 3]);
});

it('sends a failed check back with its output, and finds the edits of a run that failed', async () => {
  const team = codeTeam();
  const script = `${EDITS}; case "$REEVE_CONTINUATION" in *'no fix yet'*) touch fix ;; esac; [ $REEVE_ISSUE-$REEVE_WAKE_REASON != b-issue_assigned ]`;
  const checks = [['sh', '-c', '[ -e fix -o -e b.txt ] || { echo no fix $(echo yet); exit 1; }']];
  team.declare({
    script,
    project: { checks, setup: [['sh', '-c', 'echo x >> ~/setups']] },
    issues: task('a') + task('b'),
  });
  await team.once();
  expect(await team.statuses()).toEqual({ a: 'in_review', b: 'in_review' });
  expect(['a', 'b'].map((name) => team.file(`reeve/${name}`, `${name}.txt`))).toEqual(
    Array(2).fill('issue_assigned\ncontinuation'),
  );
  expect(team.read('../setups')).toBe('x\nx\n');
});

it.each([
  ['a protected path', 'mkdir -p ci; echo x > ci/run', /ci\/run/],
  ['a secret of its run', 'echo "$KEY" > notes.txt', /notes\.txt/],
])('pushes no change to %s, and blocks after one more run', async (_what, script, said) => {
  const team = codeTeam();
  const dev = { completion: 'report', adapter: { env: { KEY: { fromEnv: 'KEY' } } } };
  team.declare({ script: `${script}; reeve issue done`, dev, project: { protectedPaths: ['ci/**'] } });
  await team.once({ KEY: 'made-up-key-value' });
  expect([await team.statuses(), team.branches(), (await team.json('get runs')).length]).toEqual([
    { a: 'blocked' },
    ['main'],
    2,
  ]);
  const comments = await team.comments();
  expect(comments).toMatch(said);
  expect(comments).not.toContain('made-up-key-value');
});

it("blocks with the remote's words when a push is refused, and delivers on a retry with no new run", async () => {
  const team = codeTeam();
  team.write({
    '../app.git/hooks/pre-receive': '#!/bin/sh\necho x >> ~/pushes; echo "frozen until Monday" >&2; exit 1\n',
  });
  chmodSync(team.path('../app.git/hooks/pre-receive'), 0o755);
  team.declare();
  await team.once();
  await team.once();
  expect([await team.statuses(), team.read('../pushes')]).toEqual([{ a: 'blocked' }, 'x\n']);
  expect(await team.comments()).toContain('frozen until Monday');

  team.write({ '../app.git/hooks/pre-receive': null });
  await team.reeve('issue retry a');
  await team.once();
  expect([await team.statuses(), team.file('reeve/a', 'a.txt')]).toEqual([
    { a: 'in_review' },
    'issue_assigned',
  ]);
});

it('never brings back a deleted branch, and pushes nothing after a merge', async () => {
  const team = codeTeam();
  const waits =
    '[ $REEVE_WAKE_REASON = issue_assigned ] || git -C ~/app.git update-ref refs/heads/main refs/heads/reeve/b';
  team.declare({ script: `${EDITS}; ${waits}`, issues: task('a') + task('b'), project: { pollSec: 3600 } });
  await team.once();
  await team.once();
  const delivered = team.onRemote('rev-parse', 'reeve/b');
  team.onRemote('branch', '-D', 'reeve/a');
  for (const name of ['a', 'b']) await team.reeve(['issue', 'comment', name, '-m', 'Once more']);
  await team.once();
  expect(await team.statuses()).toEqual({ a: 'blocked', b: 'done' });
  expect([team.branches(), team.onRemote('rev-parse', 'reeve/b')]).toEqual([['main', 'reeve/b'], delivered]);
  expect(await team.comments()).toMatch(/reeve\/a was deleted.*still in the job's clone/);
});

it('pushes nothing onto a branch that was merged while the checks ran, and says so', async () => {
  const team = codeTeam();
  const merges = '[ $(wc -l < a.txt) = 1 ] || git -C ~/app.git update-ref refs/heads/main refs/heads/reeve/a';
  team.declare({ project: { checks: [['sh', '-c', merges]] } });
  await team.once();
  await team.reeve(['issue', 'comment', 'a', '-m', 'Once more']);
  await team.once();
  expect([await team.statuses(), team.file('reeve/a', 'a.txt')]).toEqual([{ a: 'done' }, 'issue_assigned']);
  expect(await team.comments()).toContain('That work was not pushed');
});

it.each([
  [{ repo: '../nowhere.git' }, /nowhere\.git/],
  [{ base: 'trunk' }, /trunk/],
  [{ token: { fromEnv: 'NO_SUCH_TOKEN' } }, /NO_SUCH_TOKEN/],
  [
    { setup: [['sh', '-c', 'echo out of $(echo luck) >&2; exit 1']] },
    /setup of project app failed.*out of luck/s,
  ],
])("holds only the project's work for %j, and says why", async (project, said) => {
  const team = codeTeam();
  team.declare({
    project,
    dev: { project: undefined },
    issues: task('a', { project: 'app' }) + task('other'),
  });
  await team.once();
  expect(await team.statuses()).toEqual({ a: 'blocked', other: 'done' });
  expect(await team.comments()).toMatch(said);
});

it('lets an agent propose a change to the fleet, which applies only once it is merged', async () => {
  const team = codeTeam();
  const proposal = issue('proposed', { assigneeUser: 'owner' });
  team.declare({ script: `cat > specs/new.yaml <<'END'\n${proposal}END`, project: { repo: '.' } });
  await team.once();
  await team.once();
  expect(await team.statuses()).toEqual({ a: 'in_review' });
  team.git('merge', '--quiet', 'reeve/a');
  await team.once();
  expect(await team.statuses()).toEqual({ a: 'done', proposed: 'todo' });
});
