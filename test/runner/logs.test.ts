import { appendFileSync, cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  excerpt,
  followLog,
  logLines,
  readLog,
  redactText,
  rememberSecrets,
  sealLogs,
} from '../../src/system/logs/index.ts';
import { Redactor } from '../../src/system/logs/redaction.ts';
import { signalAll } from '../../src/system/process/inspect.ts';
import { until } from '../support/until.ts';
import { collect, finished, started, tempFolder } from './launches.ts';

const MIB = 1024 * 1024;
const NOTICE = '\n[reeve: this log was capped; output is missing here]\n';
const SECRET = 'QWERTY-UIOP-ASDFGH';

function folderWith(...secrets) {
  const folder = tempFolder();
  rememberSecrets(folder, secrets);
  return folder;
}

const everythingIn = (folder) =>
  readdirSync(folder).map((name) => readFileSync(join(folder, name), 'latin1'));

async function linesOf(folder) {
  const lines = [];
  for await (const line of logLines(folder, 'stdout')) lines.push(line);
  return lines;
}

describe('capture', () => {
  it('shows an unfinished line at once', async () => {
    const run = await started('printf partial; sleep 600');
    await until(async () => (await run.log()) === 'partial');
  });

  it.each([1000, 8890, 100_000])(
    'loses nothing that fits in a head of %i bytes and the tail',
    async (maxLogBytes) => {
      const run = await finished('i=0; while [ $i -lt 2000 ]; do echo $i; i=$((i + 1)); done', {
        maxLogBytes,
      });
      expect(await linesOf(run.folder)).toEqual(Array.from({ length: 2000 }, (_, i) => String(i)));
    },
  );

  it('keeps the start and the end of an endless line of NUL bytes, and says so', async () => {
    const run = await finished('printf start; dd if=/dev/zero bs=1048576 count=200; printf "\\nresult\\n"');
    const log = await collect(readLog(run.folder, 'stdout'));
    expect([log.length, log.indexOf(NOTICE)]).toEqual([17 * MIB + NOTICE.length, 16 * MIB]);
    const lines = await linesOf(run.folder);
    expect([lines[0].slice(0, 5), lines[0].length, lines.at(-1)]).toEqual(['start', 4 * MIB, 'result']);
    expect(excerpt(run.folder, 'stdout', 15)).toBe('\uFFFD\uFFFD\nresult\n');
  });

  it('says that a log was capped when the run was killed before its tail was written', async () => {
    const run = await started('printf 0123456789; sleep 600', { maxLogBytes: 4 });
    await until(async () => (await run.log()).includes(NOTICE));
    signalAll(run.folder, run.identity, 'SIGKILL');
    await run.reaches('gone');
    expect(await run.log()).toBe(`0123${NOTICE}`);
  });

  it('stores invalid UTF-8 as printed, and excerpts it as valid text', async () => {
    const run = await finished("printf 'é\\377\\000é'");
    expect((await collect(readLog(run.folder, 'stdout'))).toString('hex')).toBe('c3a9ff00c3a9');
    expect(excerpt(run.folder, 'stdout')).toBe('é\uFFFD\uFFFDé');
    expect(excerpt(run.folder, 'stdout', 4)).toBe('é');
  });

  it('reads a deleted folder as empty', async () => {
    const folder = join(tempFolder(), 'gone');
    await sealLogs(folder);
    expect([excerpt(folder, 'stdout'), await linesOf(folder)]).toEqual(['', []]);
  });
});

describe('redaction', () => {
  it('covers a secret as printed, inside JSON and line by line, without storing it', () => {
    const key = 'first "line"\r\n  second line\n}';
    const folder = folderWith(SECRET, key, 'abc');
    expect(redactText(folder, `abc ${SECRET}!`)).toBe('abc [redacted]!');
    expect(redactText(folder, JSON.stringify({ key }))).toBe('{"key":"[redacted]"}');
    expect(redactText(folder, key)).toBe('[redacted]\r\n  [redacted]\n}');
    expect(everythingIn(folder).join()).not.toMatch(/QWERTY|line/);
    expect(statSync(join(folder, 'fingerprints.json')).mode & 0o777).toBe(0o600);
  });

  it('gives the same text, free of secrets, however the input is split', () => {
    const folder = folderWith('xyxy', 'yxzzyx');
    const pieces = fc.array(fc.constantFrom('x', 'y', 'z', 'xy', 'yxz', 'zyx', '\n', 'xyxy'), {
      size: 'medium',
    });
    const property = fc.property(pieces, (chunks) => {
      const redactor = new Redactor(folder);
      const text = [...chunks.map((chunk) => redactor.push(Buffer.from(chunk))), redactor.end()].join('');
      expect(text).toBe(redactText(folder, chunks.join('')));
      expect(text).not.toMatch(/xyxy|yxzzyx/);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it('covers a secret that spans the head and the tail', async () => {
    const run = await finished(`echo a ${SECRET} b`, { folder: folderWith(SECRET), maxLogBytes: 10 });
    expect([await run.log(), excerpt(run.folder, 'stdout')]).toEqual([
      'a [redacted] b\n',
      'a [redacted] b\n',
    ]);
  });

  it("shows no part of a secret at the cap's cut or an excerpt's edge", async () => {
    const run = await finished(`yes ${SECRET} | head -n 100000`, {
      folder: folderWith(SECRET),
      maxLogBytes: 1000,
    });
    const log = await run.log();
    expect(log).toContain(NOTICE);
    expect(log).not.toMatch(/[A-Z]/);
    for (let bytes = 40; bytes < 60; bytes++)
      expect(excerpt(run.folder, 'stdout', bytes)).toMatch(/^[^A-Z]+$/);
  });

  it.each([false, true])('follows line by line without a leak (sealed meanwhile: %s)', async (sealed) => {
    const folder = folderWith(SECRET);
    const file = join(folder, 'stdout.log');
    let over = false;
    writeFileSync(file, `${SECRET} one\n${SECRET.slice(0, 9)}`);
    const follower = followLog(folder, 'stdout', async () => over);
    expect(String((await follower.next()).value)).toBe('[redacted] one\n');
    appendFileSync(file, `${SECRET.slice(9)} two`);
    writeFileSync(join(folder, 'stdout.tail'), ' three');
    if (sealed) await sealLogs(folder);
    over = true;
    expect(String(await collect(follower))).toBe('[redacted] two three');
  });

  it('seals logs so that no file holds a secret, even when cut off or done twice at once', async () => {
    const run = await finished(`echo a ${SECRET}; echo ${SECRET} >&2`, {
      folder: folderWith(SECRET),
      maxLogBytes: 10,
    });
    const unsealed = tempFolder();
    cpSync(run.folder, unsealed, { recursive: true });
    await Promise.all([sealLogs(run.folder), sealLogs(run.folder)]);

    // As a crash would leave it, halfway through deleting the originals.
    rmSync(join(unsealed, 'stdout.log'));
    cpSync(unsealed, run.folder, { recursive: true });
    await sealLogs(run.folder);

    expect(readdirSync(run.folder).sort()).toEqual([
      `drained.${run.identity.pid}`,
      'exit',
      'stderr.redacted.log',
      'stdout.redacted.log',
    ]);
    expect(everythingIn(run.folder).join()).not.toMatch(/[A-Z]/);
    expect([await run.log(), await run.log('stderr')]).toEqual(['a [redacted]\n', '[redacted]\n']);
  });

  it('serves nothing when the fingerprints are damaged', () => {
    const folder = folderWith(SECRET);
    writeFileSync(join(folder, 'fingerprints.json'), '{');
    expect(() => excerpt(folder, 'stdout')).toThrow(/cannot be redacted/);
  });
});
