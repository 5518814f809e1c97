import { execFileSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { PROJECT_ROOT } from '../support/build.ts';
import { agent, built, issue, sandbox } from '../support/index.ts';

function broken() {
  const repo = sandbox();
  repo.write({
    'specs/agents.yaml': agent('builder', 'true'),
    'specs/one.yaml': issue('one', { assigneeAgent: 'bulder' }),
    'specs/two.yaml': issue('two', { priority: 'soon' }),
  });
  return repo;
}

it('shows every problem with its place, then a summary', async () => {
  const { code, stdout } = await broken().reeve('validate');
  expect(code).toBe(1);
  expect(stdout).toMatch(/^specs\/one.yaml:8:18 error: .*bulder/m);
  expect(stdout).toMatch(/^specs\/two.yaml:8:13 error: /m);
  expect(stdout).toMatch(/Invalid: 2 errors in 3 files\n$/);
});

it.each(['--format json', '-o json'])('prints diagnostics for programs with %s', async (flag) => {
  const { code, stdout } = await broken().reeve(`validate ${flag}`);
  expect(code).toBe(1);
  expect(JSON.parse(stdout).diagnostics).toContainEqual(
    expect.objectContaining({
      file: 'specs/one.yaml',
      line: 8,
      column: 18,
      severity: 'error',
      code: 'unknown-reference',
    }),
  );
});

it('checks the paths it is given as one set, each file once', async () => {
  const repo = sandbox({ git: false });
  repo.write({
    'a/agent.yaml': agent('builder', 'true'),
    'b.yaml': issue('one', { assigneeAgent: 'builder' }),
  });
  expect(await repo.reeve('validate a ./b.yaml a/agent.yaml')).toMatchObject({
    code: 0,
    stdout: 'Valid: 2 resources in 2 files\n',
  });
});

it('never passes a path that it could not read', async () => {
  const repo = sandbox();
  expect(await repo.reeve('validate')).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('reeve init'),
  });
  repo.write({ 'specs/a.yaml': issue('a') });
  execFileSync('mkfifo', [repo.path('specs/pipe.yaml')]);
  expect(await repo.reeve('validate')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('not a regular file'),
  });
});

it('accepts the quickstart example', async () => {
  expect(await sandbox().json(['validate', '--repo', `${PROJECT_ROOT}/examples/quickstart`])).toEqual({
    diagnostics: [],
  });
});

it('is offered by the library too', async () => {
  const repo = broken();
  const script = `const { validate } = await import(process.argv[1]); console.log(JSON.stringify(await validate()))`;
  const { stdout } = await repo.spawn(process.execPath, [
    '--input-type=module',
    '-e',
    script,
    built('index.mjs'),
  ]).exited;
  expect(JSON.parse(stdout)).toMatchObject({ valid: false, diagnostics: { length: 2 } });
});
