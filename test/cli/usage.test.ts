import { existsSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { renderTable } from '../../src/cli/table.ts';
import { built, issue, sandbox } from '../support/index.ts';

describe('wrong usage', () => {
  it.each([
    ['', {}, /Usage: reeve/],
    ['validat', {}, /Did you mean validate/],
    ['validate --nope', {}, /unknown option.*\nSee: reeve validate --help/s],
    ['issue block task', {}, /needs -m TEXT or --by ISSUE/],
    ['init extra', {}, /too many arguments/],
    ['--repo . validate', {}, /options go after the command/],
    ['validate -o xml', {}, /text, json/],
    ['validate --path ../elsewhere', {}, /is outside/],
    ['validate', { REEVE_WORKTREE: 'maybe' }, /REEVE_WORKTREE is "maybe"/],
    ['validate --ref main', { REEVE_WORKTREE: '1' }, /Give only one/],
  ])('exits 2 for "reeve %s" with %j', async (args, env, message) => {
    const { code, stdout, stderr } = await sandbox({ git: false }).reeve(args, { env });
    expect([code, stdout]).toEqual([2, '']);
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/^\s+at /m);
  });
});

it.each([
  ['plan --detailed-exitcode --format xml', {}],
  ['plan -detailed-exitcode', {}],
  ['--repo . plan --detailed-exitcode', {}],
  ['plan --nope', { REEVE_DETAILED_EXITCODE: '1' }],
])('exits 1 for "reeve %s" with %j, where 2 would mean changes', async (args, env) => {
  expect(await sandbox({ git: false }).reeve(args, { env })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('error:'),
  });
});

it('prints help to stdout, with the variable of each option', async () => {
  expect(await sandbox().reeve('validate --help')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('REEVE_STATE'),
  });
});

it('takes an option from its variable unless it is typed', async () => {
  const repo = sandbox();
  repo.write({ 'one/a.yaml': issue('a'), 'two/a.yaml': issue('a') + issue('b') });
  const env = { REEVE_PATH: 'one', REEVE_WORKTREE: 'false', REEVE_REF: 'main', REEVE_OUTPUT: '' };
  expect((await repo.reeve('validate', { env })).stdout).toContain('1 resource ');
  expect((await repo.reeve('validate --path two', { env })).stdout).toContain('2 resources');
});

describe('output', () => {
  /** Runs a validation whose result is far larger than a pipe, with `redirect` after it. */
  function validateInto(redirect) {
    const repo = sandbox({ git: false });
    const issues = (file) =>
      Array.from({ length: 150 }, (_, n) => issue(`i${file}-${n}`, { priority: 'soon' })).join('');
    repo.write(Object.fromEntries([1, 2, 3, 4].map((file) => [`specs/${file}.yaml`, issues(file)])));
    return repo.spawn('sh', [
      '-c',
      `"$0" "$1" validate -o json ${redirect}`,
      process.execPath,
      built('reeve.js'),
    ]).exited;
  }

  it('arrives whole at a slow reader', async () => {
    const { stdout } = await validateInto('| { read -r first; sleep 0.2; echo "$first"; cat; }');
    expect(JSON.parse(stdout).diagnostics).toHaveLength(600);
  });

  it('ends quietly when the reader leaves', async () => {
    expect(await validateInto('| head -n 1')).toMatchObject({ stdout: '{\n', stderr: '' });
  });

  it.runIf(existsSync('/dev/full'))('exits 3 when the disk is full', async () => {
    expect(await validateInto('> /dev/full')).toMatchObject({
      code: 3,
      stderr: expect.stringMatching(/^error: .*disk is full.*\n$/),
    });
  });
});

describe('tables', () => {
  it('aligns wide characters and keeps control characters as text', () => {
    expect(
      renderTable(
        ['name', 'title'],
        [
          ['日本語', 'a\nb\x1b[2J'],
          ['x', null],
        ],
      ),
    ).toBe('NAME    TITLE\n日本語  a b\\x1b[2J\nx       -');
  });

  it('cuts to the width from the right, never the name', () => {
    expect(renderTable(['name', 'title'], [['a-rather-long-name', 'x'.repeat(50)]], 40).split('\n')[1]).toBe(
      `a-rather-long-name  ${'x'.repeat(19)}…`,
    );
  });
});
