import { execFileSync } from 'node:child_process';
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { inheritedEnv, resolveEnv } from '../../src/system/environment.ts';
import { findCommand } from '../../src/system/process/find-command.ts';
import { ensureShim } from '../../src/system/process/shim.ts';
import { finished, tempFolder } from './launches.ts';

const refused = (pattern) =>
  expect.objectContaining({ kind: 'refused', message: expect.stringMatching(pattern) });

describe("a run's environment", () => {
  it("leaves out the reconciler's secrets", async () => {
    const parent = { HOME: '/h', LC_TIME: 'C', API_KEY: 'hush', LC_TOKEN: 'hush', REEVE_DB: 'hush' };
    const log = await (await finished('env', { env: inheritedEnv(parent) })).log();
    expect(log.split('\n')).toEqual(
      expect.arrayContaining(['HOME=/h', 'LC_TIME=C', 'PATH=/usr/local/bin:/usr/bin:/bin']),
    );
    expect(log).not.toContain('hush');
  });

  it.each([
    ['plain', 'välue\n'],
    ['BOM and CRLF', '\uFEFFvälue\r\n'],
    ['white space after it', 'välue \r\n  \r\n'],
    ['unmarked UTF-16', Buffer.from('välue\n', 'utf16le')],
    ['UTF-16', Buffer.from('\uFEFFvälue\r\n', 'utf16le')],
  ])('resolves references as secrets (%s file)', (_name, content) => {
    const repoDir = tempFolder();
    writeFileSync(join(repoDir, 'key'), content);
    const declared = { A: 'plain', B: { fromEnv: 'SOURCE' }, C: { fromFile: 'key' } };
    expect(resolveEnv(declared, { repoDir, parent: { SOURCE: 'token' } })).toEqual({
      values: { A: 'plain', B: 'token', C: 'välue' },
      secrets: ['token', 'välue'],
    });
  });

  it.each([
    [{ fromEnv: 'SOURCE' }, /KEY comes from SOURCE, which is not set; set SOURCE/],
    [{ fromFile: 'missing' }, /KEY comes from .*missing, which does not exist/],
    [{ fromFile: '.' }, /is not a file/],
    [{ fromFile: 'binary' }, /is not text/],
    [{ fromFile: 'latin1' }, /is not text in UTF-8 or UTF-16 \(line 1\); save it as UTF-8/],
  ])('refuses %j', (KEY, message) => {
    const repoDir = tempFolder();
    writeFileSync(join(repoDir, 'latin1'), 'välue', 'latin1');
    writeFileSync(join(repoDir, 'binary'), 'a\0b');
    expect(() => resolveEnv({ KEY }, { repoDir, parent: {} })).toThrow(refused(message));
  });

  it('has a reeve that takes the node on PATH once its own is removed', () => {
    const folder = tempFolder();
    const entry = join(folder, 'entry.cjs');
    writeFileSync(entry, 'console.log("ran")');
    const { execPath } = process;
    process.execPath = join(folder, 'removed');
    const bin = ensureShim(join(folder, 'bin'), entry);
    process.execPath = execPath;
    const env = { PATH: `${bin}:${join(execPath, '..')}` };
    expect(execFileSync('/bin/sh', ['-c', 'reeve'], { env, encoding: 'utf8' })).toBe('ran\n');
  });

  it('has a reeve that works without node on PATH, rewritten only when it changes', () => {
    const folder = tempFolder();
    const entry = join(folder, 'entry.cjs');
    writeFileSync(entry, 'console.log(process.argv.slice(2).join("|"))');
    ensureShim(join(folder, 'bin'), 'old.cjs');
    const PATH = ensureShim(join(folder, 'bin'), entry);
    expect(execFileSync('/bin/sh', ['-c', 'reeve "a b" c'], { env: { PATH }, encoding: 'utf8' })).toBe(
      'a b|c\n',
    );
    const { ino } = statSync(join(PATH, 'reeve'));
    expect(statSync(join(ensureShim(PATH, entry), 'reeve')).ino).toBe(ino);
  });
});

describe('finding a command', () => {
  it('looks in the working folder for a path, and past plain files on PATH for a name', () => {
    const [cwd, bin] = [tempFolder(), tempFolder()];
    writeFileSync(join(cwd, 'tool'), '');
    writeFileSync(join(bin, 'tool'), '#!/bin/sh\n', { mode: 0o755 });
    expect(findCommand('tool', { cwd, path: `${cwd}:${bin}` })).toBe(join(bin, 'tool'));
    expect(findCommand('./tool', { cwd: bin, path: '' })).toBe(join(bin, 'tool'));
    expect(() => findCommand('./tool', { cwd, path: '' })).toThrow(refused(/not executable; run chmod/));
    expect(() => findCommand('sh', { cwd: join(cwd, 'no'), path: '/bin' })).toThrow(
      refused(/working folder/),
    );
  });

  it.each([
    ['absent', '', /not found on PATH \(\/nowhere\); install/],
    ['./absent', '', /not found at .*absent/],
    ['tool', '', /write \.\/tool/],
    ['npm test', '', /list its arguments apart/],
    ['./tool', '#!/bin/sh\r\necho\r\n', /CRLF/],
    ['./tool', '#!/no/python\n', /interpreter \/no\/python, which is missing/],
    ['./tool', '#!/usr/bin/env node\n', /interpreter node, which is not on PATH/],
  ])('explains why %s %j cannot start', (command, content, message) => {
    const cwd = tempFolder();
    writeFileSync(join(cwd, 'tool'), content, { mode: 0o755 });
    expect(() => findCommand(command, { cwd, path: '/nowhere' })).toThrow(refused(message));
  });
});
