import assert from 'node:assert/strict';
import { agent } from '../support/resources.ts';
import { until } from '../support/until.ts';
import { serving } from './daemon.ts';
import { residentMiB } from './footprint.ts';
import type { Bench, Gauge } from './harness.ts';
import { writeSpecs } from './trivial-work.ts';

/** The run has a secret, so that its log is masked too. */
export default async function loudRun(bench: Bench): Promise<Gauge[]> {
  const printing = (name: string, bytes: number) =>
    agent(name, `yes a line of output | head -c ${bytes}`, {
      adapter: { env: { SECRET: { fromEnv: 'HOME' } } },
    });
  writeSpecs(bench, [printing('quiet', 1000), printing('loud', 1e9)]);
  const daemon = await serving(bench, 'reconcile');
  await until(async () => (await daemon.get('agents')).length > 0);

  async function peakDuring(name: string) {
    let peak = 0;
    await daemon.perform('wake', { agent: name });
    await until(async () => {
      peak = Math.max(peak, residentMiB(daemon.pid));
      return (await daemon.get(`runs?agent=${name}&status=succeeded`)).length > 0;
    }, 300_000);
    return Math.max(peak, residentMiB(daemon.pid));
  }
  const quiet = await peakDuring('quiet');
  const loud = await peakDuring('loud');
  assert.match(bench.reeve('logs', (await daemon.get('runs?agent=loud'))[0].id), /capped/);
  await daemon.close();
  return [
    { label: 'more in the reconciler while a run prints 1 GB', value: loud - quiet, unit: 'MiB', max: 50 },
  ];
}
