import { setTimeout as sleep } from 'node:timers/promises';
import { reapRuns } from '../../../reconciler/stages/reap.ts';
import { launchQueuedRuns } from '../../../reconciler/stages/resume.ts';
import { liveRuns, type Run } from '../../../state/tables/runs.ts';
import { openSource } from '../../git/source.ts';
import { openPorts } from '../../service/ports.ts';
import { createState } from '../../system/state-folder.ts';
import { operate, report } from '../operate.ts';
import { type CommonOptions, locate } from '../options.ts';
import { note } from '../output.ts';
import { serveSocket } from '../start-service.ts';

const POLL_MS = 50;
/** How long past their grace periods the runs are waited for. */
const PATIENCE_MS = 15_000;

export async function run(
  [id]: string[],
  options: CommonOptions & { hold?: boolean; all?: boolean },
): Promise<number> {
  const result = await operate('cancel', { run: id, hold: options.hold, all: options.all }, options);
  report(result, options);
  const survivors = await seeStopped(result.runs as string[], options);
  for (const { id } of survivors) note(`${id} has not ended yet. The next reconciler goes on stopping it.`);
  return survivors.length > 0 ? 1 : 0;
}

/** Waits for the runs to end. Any that has no reconciler is adopted and stopped here, and nothing else is started. */
async function seeStopped(ids: string[], options: CommonOptions): Promise<Run[]> {
  const location = locate(options);
  const store = await createState(location, options.db);
  const ports = openPorts({
    store,
    source: openSource(location),
    places: location,
    serveSocket,
    warn: note,
    scope: async () => [],
  });
  const isCancelled = (run: Run) => ids.includes(run.id);
  const began = performance.now();
  try {
    for (;;) {
      await reapRuns(ports);
      await launchQueuedRuns(ports);
      const left = (await store.read(liveRuns)).filter(isCancelled);
      const waited = performance.now() - began;
      if (left.every((run) => waited > run.config.adapter.graceSec * 1000 + PATIENCE_MS)) return left;
      await sleep(POLL_MS);
    }
  } finally {
    await ports.close();
  }
}
