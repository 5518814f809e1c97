import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { hostTable, identify, stateOf } from '../../src/system/process/identity.ts';
import { inspect, readExit, signalAll } from '../../src/system/process/inspect.ts';
import { psTable } from '../../src/system/process/ps-table.ts';
import { sharingScans } from '../../src/system/process/table.ts';
import { until } from '../support/until.ts';
import { finished, started, tempFolder } from './launches.ts';

/** A shell that leads its own session and belongs to no run, and the pid that it prints. */
async function stranger(script) {
  const child = spawn('/bin/sh', ['-c', script], { detached: true });
  onTestFinished(() => void process.kill(-child.pid, 'SIGKILL'));
  const [printed] = await once(child.stdout, 'data');
  return { child, printed: Number(printed) };
}

/** A command that starts, in a new session, a child that ignores SIGTERM and prints its pid. */
function escaping({ keepEnv, thenExit }) {
  const program = `
    const child = require('child_process').spawn('/bin/sh', ['-c', 'trap "" TERM; echo; exec sleep 600'], {
      detached: true, env: ${keepEnv} ? process.env : { PATH: process.env.PATH } });
    child.stdout.on('data', () => { console.log(child.pid); if (${thenExit}) process.exit(); });`;
  return { command: process.execPath, args: ['-e', program] };
}

describe.each([
  ["the host's process table", hostTable],
  ['the table from ps', psTable],
])('%s', (_name, table) => {
  async function launch(script, overrides) {
    const run = await started(script, overrides);
    const own = identify(run.identity.pid, table);
    return {
      ...run,
      state: () => inspect(run.folder, own, table),
      signal: (signal) => signalAll(run.folder, own, signal, table),
    };
  }

  it('follows a process from running through stopped to gone', async () => {
    const child = spawn('sleep', ['600']);
    onTestFinished(() => void child.kill('SIGKILL'));
    const identity = identify(child.pid, table);
    expect(stateOf(identity, table)).toBe('running');
    expect(stateOf({ ...identity, boot: 'earlier' }, table)).toBe('gone');
    child.kill('SIGSTOP');
    await until(() => stateOf(identity, table) === 'stopped');
    child.kill('SIGKILL');
    await once(child, 'exit');
    expect([stateOf(identity, table), identify(child.pid, table)]).toEqual(['gone', null]);
  });

  it('does not take a zombie for alive', async () => {
    const { child, printed } = await stranger('sleep 600 & echo $!; exec sleep 600');
    const identity = identify(printed, table);
    child.kill('SIGSTOP');
    await until(() => table.find(child.pid).state === 'stopped');
    process.kill(printed, 'SIGKILL');
    await until(() => table.find(printed).state === 'zombie');
    expect(stateOf(identity, table)).toBe('gone');
    expect(inspect(tempFolder(), identity, table)).toBe('gone');
  });

  it('spares a stranger with a reused pid, and the group that it leaves behind', async () => {
    const { child, printed } = await stranger('sleep 600 & echo $!; read line');
    const current = identify(child.pid, table);
    const earlier = { ...current, startTime: String(current.startTime - 1) };
    const folder = tempFolder();
    expect(inspect(folder, earlier, table)).toBe('gone');
    signalAll(folder, earlier, 'SIGKILL', table);
    child.stdin.end('\n');
    expect(await once(child, 'exit')).toEqual([0, null]);

    expect(inspect(folder, earlier, table)).toBe('gone');
    signalAll(folder, earlier, 'SIGKILL', table);
    process.kill(printed, 'SIGSTOP');
    await until(() => table.find(printed)?.state === 'stopped');
  });

  it('finds a variable in an environment', async () => {
    const { child, printed } = await stranger(`MARK=1 sh -c 'echo $$; sleep 600; :'; :`);
    expect(table.carrying([child.pid, printed], 'MARK=1')).toEqual([printed]);
  });

  it('remembers a child that left the session with a clean environment', async () => {
    const run = await launch('', escaping({ keepEnv: false, thenExit: false }));
    const child = Number(await run.firstLine());
    run.signal('SIGTERM');
    await run.exited;
    expect(run.state()).toBe('lingering');
    run.signal('SIGKILL');
    await until(() => run.state() === 'gone');
    expect(identify(child)).toBeNull();
  });

  it('wakes a stopped command so that it can act on SIGTERM', async () => {
    const run = await launch('trap "exit 5" TERM; echo $$; kill -s STOP $$; sleep 600');
    const pid = Number(await run.firstLine());
    await until(() => table.find(pid).state === 'stopped');
    run.signal('SIGTERM');
    await run.exited;
    expect(readExit(run.folder).exitCode).toBe(5);
  });
});

describe.runIf(process.platform === 'linux')("a run's marker", () => {
  it('finds a daemon whose parent has gone, and touches no other run', async () => {
    const run = await started('', escaping({ keepEnv: true, thenExit: true }));
    const other = await started('echo ready; sleep 600');
    const daemon = Number(await run.firstLine());
    await Promise.all([run.exited, other.firstLine()]);
    expect(inspect(run.folder, run.identity)).toBe('lingering');
    signalAll(run.folder, run.identity, 'SIGKILL');
    await run.reaches('gone');
    expect([identify(daemon), inspect(other.folder, other.identity)]).toEqual([null, 'alive']);
  });

  it('proves the session of a lost supervisor, down to members that dropped the marker', async () => {
    const run = await started(`(env -i /bin/sh -c 'echo $$; exec sleep 600' &); sleep 600`);
    const orphan = Number(await run.firstLine());
    process.kill(run.identity.pid, 'SIGKILL');
    await run.reaches('lingering');
    signalAll(run.folder, run.identity, 'SIGKILL');
    await run.reaches('gone');
    expect([identify(orphan), readExit(run.folder).exitCode]).toEqual([null, null]);
  });
});

it('scans the process table once for runs that end together, and anew before it says that one lingers', async () => {
  const ended = [await finished('true'), await finished('true')];
  const daemon = await started('', escaping({ keepEnv: true, thenExit: true }));
  await Promise.all([daemon.exited, ...ended.map((run) => run.reaches('gone'))]);
  const table = { ...hostTable, startedSince: vi.fn(hostTable.startedSince) };
  const recent = sharingScans(table);
  const look = ({ folder, identity }) => [
    inspect(folder, identity, table, recent),
    table.startedSince.mock.calls.length,
  ];

  expect([...ended, daemon].map(look)).toEqual([
    ['gone', 1],
    ['gone', 1],
    ['lingering', 2],
  ]);
  await new Promise(setImmediate);
  expect(look(ended[1])).toEqual(['gone', 3]);
});

it.runIf(process.platform === 'linux')(
  'sees the daemon of a run that ends during the shared scan',
  async () => {
    const { command, args } = escaping({ keepEnv: true, thenExit: true });
    const script = 'echo ready; until [ -e go ]; do sleep 0.01; done; exec "$@"';
    const run = await started('', { args: ['-c', script, 'sh', command, ...args] });
    await run.firstLine();

    // A busy machine may stop the reconciler between listing the processes and reading them.
    const list = fs.readdirSync;
    const listing = vi.spyOn(fs, 'readdirSync').mockImplementationOnce((folder) => {
      const names = list(folder);
      fs.writeFileSync(join(run.folder, 'go'), '');
      while (identify(run.identity.pid)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
      return names;
    });
    syncBuiltinESMExports();
    const recent = sharingScans(hostTable);
    try {
      recent.startedSince(run.identity.startTime);
    } finally {
      listing.mockRestore();
      syncBuiltinESMExports();
    }

    expect(inspect(run.folder, run.identity, hostTable, recent)).toBe('lingering');
  },
);
