import { expect, it } from 'vitest';
import { issue, sandbox } from '../support/index.ts';

it('starts an empty folder off with a repository and valid specs', async () => {
  const repo = sandbox({ git: false });
  const { code, stdout, stderr } = await repo.reeve('init');
  expect([code, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/git commit.*\n.*reeve reconcile --once/);
  expect(repo.git('status', '--short')).toBe('?? reeve.schema.json\n?? specs/');
  expect(await repo.reeve('validate')).toMatchObject({ code: 0, stdout: 'Valid: 2 resources in 2 files\n' });
});

it('makes no repository inside another', async () => {
  const repo = sandbox();
  expect(await repo.json('init --repo team --path fleet')).toEqual({
    created: ['fleet/agents.yaml', 'fleet/issues.yaml', 'reeve.schema.json'],
    gitInitialised: false,
  });
  expect([repo.exists('team/fleet/agents.yaml'), repo.exists('team/.git')]).toEqual([true, false]);
});

it('leaves existing specs as they are, and adds no work to them', async () => {
  const repo = sandbox();
  repo.write({ 'specs/issues.yaml': issue('mine') });
  expect(await repo.reeve('init')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('already has spec files'),
  });
  expect([repo.read('specs/issues.yaml'), repo.exists('specs/agents.yaml')]).toEqual([issue('mine'), false]);
});

it('says when a file is where the specs folder belongs', async () => {
  const repo = sandbox();
  repo.write({ specs: 'notes' });
  expect(await repo.reeve('init')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('a file is in the way'),
  });
});
