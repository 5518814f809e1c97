import { Counter, collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import type { Waits } from '../../views/waits.ts';
import type { LoopHealth } from '../health.ts';
import type { Site } from '../upkeep/gc.ts';
import { measure } from './measure.ts';

/** The fleet's metrics in Prometheus's text format. Each reading has its own registry, so no series lingers. */
export async function fleetMetrics(
  { store, places }: Site,
  waits: Waits,
  health?: LoopHealth,
): Promise<string> {
  const registry = new Registry();
  for (const { name, help, samples } of await store.read((db) =>
    measure(db, places, waits, health?.lastPassAt ?? null),
  )) {
    const known = samples.filter(([, value]) => value !== null);
    if (!known[0]) continue;
    const labelNames = Object.keys(known[0][0]);
    const config = { name: `reeve_${name}`, help, labelNames, registers: [registry] };
    const series = name.endsWith('_total') ? new Counter(config) : new Gauge(config);
    for (const [labels, value] of known) series.inc(labels, value ?? 0);
  }
  return registry.metrics();
}

let ofProcess: Registry | undefined;

/** Memory, CPU and the event loop. They are watched only from the first time that they are asked for. */
export function processMetrics(): Promise<string> {
  if (!ofProcess) {
    ofProcess = new Registry();
    collectDefaultMetrics({ register: ofProcess });
  }
  return ofProcess.metrics();
}
