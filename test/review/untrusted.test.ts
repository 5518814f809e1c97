import { chmodSync, readdirSync, symlinkSync, utimesSync } from 'node:fs';
import { expect, it } from 'vitest';
import { agent, issue, resource, sandbox } from '../support/index.ts';

it('runs nothing from the repository and resolves no secret', async () => {
  const box = sandbox();
  const trap = (name) => `touch ${box.path(`../sprung/${name}`)}`;
  box.commit({ 'team/specs/a.yaml': issue('a'), '../sprung/.keep': '', '../key': 'from-the-file' });
  const env = { A: { fromEnv: 'PRIVATE' }, B: { fromFile: box.path('../key') } };
  box.commit({
    '.gitattributes': '*.yaml filter=trap diff=trap',
    'team/specs/b.yaml':
      agent('b', trap('agent'), { adapter: { env }, instructionsFile: box.path('../key') }) +
      resource('Tool', 't', { mcp: { command: ['sh', '-c', trap('tool')] }, env }) +
      resource('RunSpec', 'r', {
        objective: 'x',
        stopConditions: [{ name: 'c', command: ['sh', '-c', trap('stop')] }],
      }) +
      issue('b', { assigneeAgent: 'b', runSpec: 'r' }),
  });
  for (const hook of ['post-index-change', 'post-checkout', 'reference-transaction', 'fsmonitor']) {
    box.write({ [`.git/hooks/${hook}`]: `#!/bin/sh\n${trap(hook)}\n` });
    chmodSync(box.path(`.git/hooks/${hook}`), 0o755);
  }
  box.git('config', 'core.fsmonitor', box.path('.git/hooks/fsmonitor'));
  for (const key of ['filter.trap.clean', 'filter.trap.smudge', 'diff.trap.textconv'])
    box.git('config', key, `${trap(key)}; cat`);
  box.git('config', 'filter.trap.required', 'true');
  utimesSync(box.path('team/specs/a.yaml'), 1, 1);
  box.write({ 'team/specs/draft.yaml': issue('draft') });

  const results = await Promise.all(
    ['validate', 'plan -o json', 'plan --base HEAD~1 --worktree'].map((command) =>
      box.reeve(`${command} --repo team`, { env: { PRIVATE: 'from-the-environment' } }),
    ),
  );
  expect(results.map(({ code }) => code)).toEqual([0, 0, 0]);
  expect(results[1].stderr).toContain('(specs/draft.yaml)');
  expect(JSON.stringify(results)).not.toContain('from-the-');
  const sprung = () => readdirSync(box.path('../sprung')).sort();
  expect(sprung()).toEqual(['.keep']);
  box.git('status');
  expect(sprung()).toEqual(['.keep', 'filter.trap.clean', 'fsmonitor', 'post-index-change']);
});

it('follows no link out of the repository', async () => {
  const box = sandbox();
  box.commit({ '../outside/specs/a.yaml': 'private: [', 'inner/.keep': '' });
  symlinkSync('../outside/specs', box.path('specs'));
  symlinkSync('../outside', box.path('above'));
  symlinkSync('../../outside/specs/a.yaml', box.path('inner/a.yaml'));
  box.commit();
  const commands = [
    'validate',
    'validate inner/a.yaml',
    'validate inner',
    'plan --worktree --path above/specs',
    'plan',
  ];
  for (const result of await Promise.all(commands.map((command) => box.reeve(command)))) {
    expect(result).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining('symbolic link') });
  }
});
