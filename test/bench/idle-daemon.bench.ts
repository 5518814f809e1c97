import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { serving } from './daemon.ts';
import { cpuMs, residentMiB } from './footprint.ts';
import type { Bench, Gauge } from './harness.ts';
import { settledRepository } from './history.ts';

const SETTLE_MS = 15_000;
/** As long as the longest of a daemon's intervals, so that it holds one of everything. */
const WINDOW_MS = 30_000;

/** A console is open on it: it has loaded the overview, and listens for events. */
export default async function idleDaemon(bench: Bench): Promise<Gauge[]> {
  settledRepository(bench, 1000);
  const daemon = await serving(bench, 'reconcile');
  const events = await daemon.request('events/stream');
  assert.equal(events.status, 200);
  await Promise.all(['status', 'costs', 'events?limit=50'].map(daemon.get));
  await sleep(SETTLE_MS);
  const before = cpuMs(daemon.pid);
  await sleep(WINDOW_MS);
  const share = (100 * (cpuMs(daemon.pid) - before)) / WINDOW_MS;
  const memory = residentMiB(daemon.pid);
  await events.body?.cancel();
  await daemon.close();
  return [
    { label: 'resident, with 1,000 issues and a console open', value: memory, unit: 'MiB', max: 100 },
    { label: 'of a core, over half a minute', value: share, unit: '%', max: 1 },
  ];
}
