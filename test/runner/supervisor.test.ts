import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { hostTable, identify } from '../../src/system/process/identity.ts';
import { inspect, readExit, signalAll } from '../../src/system/process/inspect.ts';
import { spawnGated } from '../../src/system/process/supervisor.ts';
import { until } from '../support/until.ts';
import { finished, gated, launchOf, started, tempFolder, track } from './launches.ts';

function fromParent(launch, { open = true, killed = true } = {}) {
  const script = fileURLToPath(new URL('parent.ts', import.meta.url));
  const parent = spawnSync(
    process.execPath,
    ['--import', 'tsx', script, JSON.stringify({ launch, open, killed })],
    {
      timeout: 30_000,
    },
  );
  const run = track(launch.folder, JSON.parse(parent.stdout));
  expect(parent.signal).toBe(killed ? 'SIGKILL' : null);
  return run;
}

const UNTIL_GO = 'until [ -e go ]; do sleep 0.02; done';

describe('the launch gate', () => {
  it('never starts the command if the parent dies first, and lets a second launch use the folder', async () => {
    const first = fromParent(launchOf('echo first >> ran'), { open: false });
    await first.reaches('unstarted');
    const second = await finished('echo second >> ran', { folder: first.folder });
    expect(inspect(second.folder, second.identity)).toBe('gone');
    expect(readFileSync(join(first.folder, 'ran'), 'utf8')).toBe('second\n');
  });

  it('keeps an abandoned launch from disturbing its rival in the same folder', async () => {
    const winner = await gated('cat', { stdin: 'mine' });
    const loser = await gated('cat', { folder: winner.folder, stdin: 'theirs' });
    loser.abandon();
    loser.open();
    await loser.reaches('unstarted');
    expect(inspect(winner.folder, winner.identity)).toBe('alive');
    winner.open();
    await winner.exited;
    expect(await winner.log()).toBe('mine');
  });

  it('holds back the command and its deadline, though the logs are open already', async () => {
    const run = await gated('echo ran', { timeoutSec: 0.001 });
    const rival = await started('sleep 600', { timeoutSec: 0.05 });
    await rival.exited;
    await until(() => existsSync(join(run.folder, 'stdout.log')));
    expect(inspect(run.folder, run.identity)).toBe('alive');
    expect(readExit(run.folder)).toEqual({ exitCode: null, timedOut: false, endedAt: null });
    expect(await run.log()).toBe('');
  });

  it('never starts the command after a SIGTERM at the gate, and leaves the folder fit for another', async () => {
    const first = await gated('echo first');
    await until(() => {
      signalAll(first.folder, first.identity, 'SIGTERM');
      return inspect(first.folder, first.identity) !== 'alive';
    });
    first.open();
    const second = await finished('sleep 600', { folder: first.folder, timeoutSec: 0.05 });
    expect(readExit(second.folder).timedOut).toBe(true);
    expect(await second.log()).toBe('');
  });

  it.each([true, false])(
    'keeps the result of a run that ends after its parent (killed: %s)',
    async (killed) => {
      const run = fromParent(launchOf(`${UNTIL_GO}; echo done; exit 7`), { killed });
      expect(inspect(run.folder, run.identity)).toBe('alive');
      writeFileSync(join(run.folder, 'go'), '');
      await run.reaches('gone');
      expect(readExit(run.folder)).toEqual({ exitCode: 7, timedOut: false, endedAt: expect.any(Number) });
      expect(await run.log()).toBe('done\n');
    },
  );

  it('names what cannot be passed to a program, without showing it', async () => {
    await expect(spawnGated(launchOf('', { env: { KEY: 'a\0b' } }))).rejects.toThrow(
      /: variable KEY holds a NUL/,
    );
    await expect(spawnGated(launchOf('x'.repeat(3e6)))).rejects.toThrow(/too long/);
    await expect(spawnGated(launchOf('', { cwd: '/no/such' }))).rejects.toThrow(/in \/no\/such/);
  });
});

describe('a supervised command', () => {
  it('gets its arguments, input and variables as given, whatever its PATH', async () => {
    const env = { PATH: '/nowhere', room: 'a', size: 'b', woken: 'c', LC_ALL: 'POSIX' };
    const script = 'read -r line; printf "%s|" "$line" "$room$size$woken$LC_ALL" "$@"; echo oops >&2';
    const run = await finished('', { args: ['-c', script, 'sh', '$(x) *', ''], env, stdin: 'héllo\n' });
    expect(await run.log()).toBe('héllo|abcPOSIX|$(x) *||');
    expect(await run.log('stderr')).toBe('oops\n');
  });

  it('need not read a large input', async () => {
    const run = await finished('exit 0', { stdin: 'x'.repeat(8e6) });
    expect(readExit(run.folder).exitCode).toBe(0);
  });

  it.each(Object.entries({ HUP: 129, INT: 130, PIPE: 141, TERM: 143, KILL: 137 }))(
    'dies of SIG%s, with no word from the shell',
    async (signal, exitCode) => {
      const run = await finished(`kill -s ${signal} $$; echo survived`);
      expect(readExit(run.folder).exitCode).toBe(exitCode);
      expect((await run.log()) + (await run.log('stderr'))).toBe('');
    },
  );

  it('leaves no process behind, not even a zombie, however quickly it ends', async () => {
    for (let round = 0; round < 40; round++) {
      const { folder, identity, log } = await finished('echo hi', { graceSec: round % 2 ? 0 : 600 });
      const left = hostTable.startedSince(identity.startTime).filter(({ group }) => group === identity.pid);
      expect([left, inspect(folder, identity), await log()]).toEqual([[], 'gone', 'hi\n']);
    }
  });

  it('has its leftovers asked to stop, even those with no output', async () => {
    const child = `trap "sleep 0.1; echo > tidied; exit" TERM; echo > go; while :; do sleep 0.02; done`;
    const run = await finished(`sh -c '${child}' >/dev/null 2>&1 & ${UNTIL_GO}`);
    expect(existsSync(join(run.folder, 'tidied'))).toBe(true);
    expect(readExit(run.folder).exitCode).toBe(0);
  });

  it('has a leftover that ignores SIGTERM killed after the grace, and keeps its result', async () => {
    const run = await finished('trap "" TERM; sleep 600 & exit 3', { graceSec: 0 });
    await run.reaches('gone');
    expect(readExit(run.folder)).toMatchObject({ exitCode: 3, timedOut: false });
  });

  it('can be stopped after its folder is deleted', async () => {
    const run = await started('echo ready; sleep 600');
    await run.firstLine();
    rmSync(run.folder, { recursive: true });
    expect(inspect(run.folder, run.identity)).toBe('alive');
    signalAll(run.folder, run.identity, 'SIGTERM');
    await run.reaches('gone');
    expect(readExit(run.folder)).toEqual({ exitCode: null, timedOut: false, endedAt: null });
  });

  it('has no status until the whole of it is written', () => {
    const folder = tempFolder();
    writeFileSync(join(folder, 'exit'), '1');
    expect(readExit(folder).exitCode).toBeNull();
  });
});

describe('with no reconciler to enforce it', () => {
  it('a deadline ends the run', async () => {
    const run = fromParent(launchOf('exec sleep 600', { timeoutSec: 0.3 }));
    await run.reaches('gone');
    expect(readExit(run.folder)).toMatchObject({ exitCode: 143, timedOut: true });
  });

  it('a deadline ends a run that ignores SIGTERM', async () => {
    const run = fromParent(launchOf('trap "" TERM; sleep 600', { timeoutSec: 1, graceSec: 0.1 }));
    await run.reaches('gone');
    expect(readExit(run.folder)).toEqual({ exitCode: null, timedOut: true, endedAt: expect.any(Number) });
  });

  it('one SIGTERM is followed by SIGKILL', async () => {
    const run = await started('trap "" TERM; echo $$; sleep 600', { graceSec: 0.1 });
    const pid = Number(await run.firstLine());
    signalAll(run.folder, run.identity, 'SIGTERM');
    await run.reaches('gone');
    expect(identify(pid)).toBeNull();
    expect(readExit(run.folder)).toMatchObject({ exitCode: null, timedOut: false });
  });
});
