import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { openSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { agent } from '../support/resources.ts';
import { until } from '../support/until.ts';
import { serving } from './daemon.ts';
import type { Bench, Comparison } from './harness.ts';
import { writeSpecs } from './trivial-work.ts';

const ROUNDS = 101;
const SCRIPT = 'echo >started';

/** A program of its own, since spawning slows as the parent grows. It spawns at each line that it reads. */
const BARE_SPAWNER = `process.stdin.on('data', () => child_process.spawn('sh', ['-c', '${SCRIPT}'], { stdio: 'ignore' }));`;

/** On both sides the clock stops when the same command is heard on a named pipe. */
export default async function wake(bench: Bench): Promise<Comparison> {
  writeSpecs(bench, [agent('worker', SCRIPT)]);
  bench.exec('mkfifo', 'started');
  const pipe = new Socket({ fd: openSync(join(bench.dir, 'started'), 'r+'), writable: false });
  const spawner = spawn(process.execPath, ['-e', BARE_SPAWNER], { cwd: bench.dir });
  const daemon = await serving(bench, 'reconcile');
  await until(async () => (await daemon.get('agents')).length > 0);

  let wakes = 0;
  let started: Promise<unknown>;
  async function comeToRest() {
    await until(async () => (await daemon.get('runs?status=succeeded')).length === wakes);
    started = once(pipe, 'data');
  }
  return {
    subject: {
      label: "from a running daemon's answer to a wake, to the command's start",
      async prepare() {
        await comeToRest();
        wakes++;
        await daemon.perform('wake', { agent: 'worker' });
      },
      run: () => started,
    },
    baseline: {
      label: "from a bare spawn to the command's start",
      prepare: comeToRest,
      run() {
        spawner.stdin.write('\n');
        return started;
      },
    },
    maxRatio: 3.5,
    rounds: ROUNDS,
    async verify() {
      await comeToRest();
      assert.equal((await daemon.get('runs')).length, ROUNDS + 1);
    },
    async close() {
      pipe.destroy();
      spawner.kill();
      await daemon.close();
    },
  };
}
