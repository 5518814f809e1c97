import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { readLog } from '../../src/system/logs/index.ts';
import { inspect, signalAll } from '../../src/system/process/inspect.ts';
import { spawnGated } from '../../src/system/process/supervisor.ts';
import { until } from '../support/until.ts';

/** Its name would break any script that failed to quote it. */
export function tempFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "reeve it's $é ")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function launchOf(script, overrides = {}) {
  const folder = overrides.folder ?? tempFolder();
  const env = { PATH: process.env.PATH };
  const limits = { timeoutSec: 0, graceSec: 600 };
  return {
    folder,
    command: '/bin/sh',
    args: ['-c', script],
    cwd: folder,
    env,
    stdin: '',
    ...limits,
    ...overrides,
  };
}

/** A handle on a launch, whose processes end with the test. */
export function track(folder, identity) {
  onTestFinished(() => signalAll(folder, identity, 'SIGKILL'));
  return {
    folder,
    identity,
    reaches: (state) => until(() => inspect(folder, identity) === state),
    log: async (stream = 'stdout') => (await collect(readLog(folder, stream))).toString(),
    /** Waits for the first line of output, which says that the script is ready. */
    async firstLine() {
      await until(async () => (await this.log()).includes('\n'));
      return (await this.log()).split('\n')[0];
    },
  };
}

export async function gated(script, overrides = {}) {
  const launch = launchOf(script, overrides);
  const gate = await spawnGated(launch);
  return { ...gate, ...track(launch.folder, gate.identity) };
}

export async function started(script, overrides = {}) {
  const run = await gated(script, overrides);
  run.open();
  return run;
}

export async function finished(script, overrides = {}) {
  const run = await started(script, overrides);
  await run.exited;
  return run;
}

export async function collect(chunks) {
  const all = [];
  for await (const chunk of chunks) all.push(chunk);
  return Buffer.concat(all);
}
