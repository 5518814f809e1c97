import { randomUUID } from 'node:crypto';
import { codeOf, messageOf } from '../../../specs/errors.ts';
import { replaceFile } from '../../system/replace-file.ts';
import { Waits } from '../../views/waits.ts';
import { Chore } from '../chore.ts';
import type { LoopHealth } from '../health.ts';
import type { Site } from '../upkeep/gc.ts';
import { fleetMetrics } from './exposition.ts';

const INTERVAL_MS = 15_000;

/** Keeps the fleet's metrics in a file, for node_exporter's textfile collector. */
export function metricsFile(
  file: string,
  site: Site,
  health: LoopHealth,
  warn: (message: string) => void,
): Chore {
  const waits = new Waits();
  return new Chore(
    async () => replace(file, await fleetMetrics(site, waits, health)),
    (cause) => warn(`cannot write the metrics to ${file}: ${cause}`),
    INTERVAL_MS,
  );
}

/** The draft's name does not end in `.prom`, so it is never collected. */
function replace(file: string, text: string): void {
  try {
    replaceFile(file, text, `${file}.${randomUUID()}.draft`);
  } catch (error) {
    throw new Error(`${codeOf(error) ?? messageOf(error)}. Give --metrics-file a file in a writable folder.`);
  }
}
