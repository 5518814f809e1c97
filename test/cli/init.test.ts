import { chmodSync } from 'node:fs';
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

/** So that these tests do the same whether or not this machine can isolate. */
function refusingBubblewrap(repo) {
  repo.write({ '../bin/bwrap': '#!/bin/sh\necho No permission >&2; exit 1\n' });
  chmodSync(repo.path('../bin/bwrap'), 0o755);
  return { env: { PATH: `${repo.path('../bin')}:${repo.env.PATH}` } };
}

it.each(['claude', 'codex'])(
  'writes a starter for %s that is valid, and says why it is not isolated',
  async (agent) => {
    const repo = sandbox({ git: false });
    const { code, stdout, stderr } = await repo.reeve(`init --agent ${agent}`, refusingBubblewrap(repo));
    expect(stderr).toMatch(/with no isolation.*(No permission|needs Linux)/);
    expect(repo.read('specs/agents.yaml')).toContain('# isolation:');
    expect([code, stdout]).toEqual([0, expect.stringContaining('git merge reeve/write-overview')]);
    expect(repo.read('specs/agents.yaml')).toContain(`type: ${agent}_local`);
    expect(await repo.reeve('validate --strict')).toMatchObject({
      code: 0,
      stdout: 'Valid: 4 resources in 4 files\n',
    });
  },
);

it("delivers the starter's issue from a folder of the repository, and takes no checkout of it for a merge", async () => {
  const repo = sandbox();
  repo.git('switch', '--quiet', '--create', '1.10');
  await repo.reeve('init --agent claude --repo team', refusingBubblewrap(repo));
  const result = JSON.stringify({
    type: 'result',
    subtype: 'success',
    is_error: false,
    session_id: 's',
    result: '',
  });
  repo.write({
    '../bin/claude': `#!/bin/sh\ncat >/dev/null; echo hi > OVERVIEW.md; reeve issue done >&2; echo '${result}'\n`,
  });
  chmodSync(repo.path('../bin/claude'), 0o755);
  repo.commit();
  async function statusAfterPass() {
    await repo.reeve('reconcile --once --repo team', {
      env: { PATH: `${repo.path('../bin')}:${repo.env.PATH}` },
    });
    return (await repo.json('get issues --repo team'))[0].status;
  }
  expect(await statusAfterPass()).toBe('in_review');
  expect(repo.git('diff', '--name-only', '1.10', 'reeve/write-overview')).toBe('OVERVIEW.md');

  repo.git('switch', '--quiet', 'reeve/write-overview');
  expect(await statusAfterPass()).toBe('in_review');
  repo.git('switch', '--quiet', '1.10');
  repo.git('merge', '--quiet', 'reeve/write-overview');
  expect(await statusAfterPass()).toBe('done');
});

it('writes no coding starter where no branch is checked out', async () => {
  const repo = sandbox();
  repo.git('switch', '--quiet', '--detach', repo.commit());
  expect(await repo.reeve('init --agent codex')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('git switch BRANCH'),
  });
  expect(repo.git('status', '--short')).toBe('');
});
