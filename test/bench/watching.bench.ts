import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { agent, issue, resource } from '../support/resources.ts';
import { cpuMs } from './footprint.ts';
import type { Bench, Gauge } from './harness.ts';
import { writeSpecs } from './trivial-work.ts';

const RUNS = 16;
const SETTLE_MS = 10_000;
/** As long as the longest of a daemon's intervals, so that it holds one of everything. */
const WINDOW_MS = 30_000;

/** Both daemons are measured over the same half minute. */
export default async function watching(bench: Bench): Promise<Gauge[]> {
  const sides = [bench.inside('this'), bench.release()];
  const daemons = await Promise.all(sides.map(startWatching));
  await sleep(SETTLE_MS);
  const before = daemons.map(cpuMs);
  await sleep(WINDOW_MS);
  const [own, released] = daemons.map((pid, index) => (100 * (cpuMs(pid) - before[index])) / WINDOW_MS);
  for (const side of sides) {
    const runs = JSON.parse(side.reeve('get', 'runs', '-o', 'json'));
    assert.deepEqual(
      runs.map(({ status }) => status),
      Array(RUNS).fill('running'),
    );
  }
  return [
    { label: `of a core, for a daemon that watches ${RUNS} live runs`, value: own, unit: '%' },
    { label: 'of a core, for the release', value: released, unit: '%' },
    { label: "of the release's CPU", value: (100 * own) / released, unit: '%', max: 33.3 },
  ];
}

async function startWatching(bench: Bench): Promise<number> {
  writeSpecs(bench, [
    resource('Fleet', 'fleet', { maxConcurrentRuns: RUNS }),
    ...Array.from({ length: RUNS }, (_, index) => [
      agent(`agent-${index}`, 'exec sleep 1000'),
      issue(`task-${index}`, { assigneeAgent: `agent-${index}` }),
    ]).flat(),
  ]);
  const daemon = bench.start('reconcile');
  await daemon.said((text) => text.split(' started').length > RUNS);
  return Number(daemon.pid);
}
