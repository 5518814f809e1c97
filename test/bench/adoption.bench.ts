import assert from 'node:assert/strict';
import { agent, issue, resource } from '../support/resources.ts';
import type { Bench, Comparison } from './harness.ts';
import { settledRepository } from './history.ts';
import { writeSpecs } from './trivial-work.ts';

const RUNS = 200;

export default async function adoption(bench: Bench): Promise<Comparison> {
  const busy = bench.inside('busy');
  writeSpecs(busy, [
    resource('Fleet', 'fleet', { maxConcurrentRuns: RUNS }),
    agent('sleeper', 'exec sleep 1000', { maxConcurrentRuns: RUNS }),
    ...Array.from({ length: RUNS }, (_, index) => issue(`task-${index}`, { assigneeAgent: 'sleeper' })),
  ]);
  let daemon: ReturnType<Bench['start']>;
  function startUntilAll(word: string) {
    daemon = busy.start('reconcile');
    return daemon.said((text) => text.split(word).length > RUNS);
  }
  await startUntilAll(' started');
  const prepare = () => daemon.kill();
  return {
    subject: {
      label: `from a restart to ${RUNS} live runs adopted`,
      prepare,
      run: () => startUntilAll(' adopted'),
    },
    baseline: { ...settledRepository(bench.inside('idle'), 10), prepare },
    maxRatio: 2,
    rounds: 15,
    verify() {
      const runs = JSON.parse(busy.reeve('get', 'runs', '--all', '-o', 'json'));
      assert.deepEqual(
        runs.map(({ status }: { status: string }) => status),
        Array(RUNS).fill('running'),
      );
    },
  };
}
