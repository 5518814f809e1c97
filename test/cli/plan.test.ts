import { expect, it } from 'vitest';
import { changedFields } from '../../src/views/plan/fields.ts';
import { agent, issue, resource, sandbox, until } from '../support/index.ts';

const worker = agent('worker', 'true');

it('plans a first revision without making state, and finds no change once it is applied or moved', async () => {
  const box = sandbox();
  const specs = worker + issue('task', { assigneeAgent: 'worker' });
  box.commit({ 'specs/a.yaml': specs });
  const first = await box.reeve('plan --detailed-exitcode');
  expect(first.code).toBe(2);
  expect(first.stdout).toContain('+ create Issue task');
  expect(first.stdout).toContain('wake of worker for task (issue_assigned) queued');
  expect(box.exists('.reeve')).toBe(false);

  await box.reeve('reconcile --once');
  box.commit({ 'specs/a.yaml': null, 'specs/b.yaml': `# Moved\n${specs}` });
  box.write({ 'specs/draft.yaml': issue('draft') });
  expect(await box.reeve('plan --detailed-exitcode')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('No changes.'),
    stderr: expect.stringMatching(/uncommitted.*draft\.yaml/),
  });
});

it('foretells stopped runs, cancelled issues and a hold, and leaves the store as it was', async () => {
  const box = sandbox();
  const slow = agent('slow', 'touch began; sleep 60');
  box.commit({ 'specs/a.yaml': slow + issue('task', { assigneeAgent: 'slow' }) });
  const reconciler = box.start('reconcile');
  await until(() => box.exists('began'));
  await reconciler.kill();
  const events = await box.json('get events');

  box.commit({ 'specs/a.yaml': slow });
  expect(await box.json('plan')).toMatchObject({
    hold: null,
    changes: [{ action: 'remove', kind: 'Issue', name: 'task' }],
    consequences: [{ message: 'issue task is cancelled: removed from git' }, { type: 'run.stopping' }],
  });
  box.commit({ specs: null });
  expect(await box.reeve('plan')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('Held: it removes every resource'),
  });
  expect(await box.json('get events')).toEqual(events);
});

it('compares with a base commit field by field, with no database', async () => {
  const box = sandbox();
  const bare = box.commit({ 'README.md': '' });
  const kept = issue('kept', { assigneeAgent: 'worker' });
  box.commit({ 'specs/a.yaml': worker + kept + issue('old', { description: 'one\ntwo\nthree' }) });
  box.commit({
    'specs/a.yaml':
      agent('worker', 'true', { adapter: { timeoutSec: 5 } }) +
      kept +
      resource(
        'Issue',
        'new',
        { title: 'old', description: 'one\n\u001b[2J\nthree' },
        { previousName: 'old' },
      ),
  });
  expect((await box.reeve('plan --base HEAD~1')).stdout.split('\n').slice(2)).toEqual([
    '> rename Issue old -> new  specs/a.yaml',
    '    spec.description:',
    '      - two',
    '      + \\x1b[2J',
    '~ update Agent worker  specs/a.yaml',
    '    spec.adapter.timeoutSec: 1800 -> 5',
    '',
    'Plan: 1 to rename, 1 to update.',
    '',
  ]);
  expect((await box.json(`plan --base ${bare}`)).changes).toMatchObject(Array(3).fill({ action: 'create' }));
  expect(box.exists('.reeve')).toBe(false);
});

it('exits 1, never with "no changes", when either side cannot be read', async () => {
  const box = sandbox();
  const unfetched = box.commit({ 'specs/a.yaml': worker });
  box.commit({ 'specs/b.yaml': issue('task', { assigneeAgent: 'wroker' }) });
  box.git('clone', '--quiet', '--depth=1', `file://${box.dir}`, '../shallow');
  const refusal = (cause: string) => ({ code: 1, stdout: '', stderr: expect.stringContaining(cause) });

  expect(await box.reeve(`plan --base ${unfetched}`, { cwd: '../shallow' })).toEqual(refusal('--base'));
  // A base that can be read, but is invalid, does not fail its own repair.
  expect(await box.reeve(`plan --detailed-exitcode --base HEAD --ref ${unfetched}`)).toMatchObject({
    code: 2,
    stdout: expect.stringMatching(/^specs\/b\.yaml:\d+:\d+ warning: the base/),
  });
  expect(await box.reeve('plan --detailed-exitcode --path ..')).toEqual(refusal('is outside'));
  expect(await box.reeve('plan --path spces')).toEqual(refusal('no folder spces'));
  expect(await box.reeve('plan')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/specs\/b\.yaml:\d+:\d+ error: .*wroker/),
  });

  const plain = sandbox({ git: false });
  plain.write({ 'specs/a.yaml': worker });
  expect(await plain.reeve('plan --base HEAD')).toEqual(refusal('not in git'));
});

it('compares mappings by key, and lists as a whole', () => {
  const before = { env: { A: '1', B: { fromEnv: 'X' } }, args: ['a', 'b'], same: {} };
  const after = { env: { B: 'plain', C: '' }, args: ['b', 'a'], same: {} };
  expect(changedFields(before, after)).toEqual([
    { path: 'env.B', before: { fromEnv: 'X' }, after: 'plain' },
    { path: 'env.C', before: null, after: '' },
    { path: 'env.A', before: '1', after: null },
    { path: 'args', before: ['a', 'b'], after: ['b', 'a'] },
  ]);
});
