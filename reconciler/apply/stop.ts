import type { Tx } from '../../state/store.ts';
import { runs } from '../../state/tables/runs.ts';
import type { Change } from '../actions.ts';
import { aboutRun } from './run-event.ts';

/** Only records the wish. The reconciler that owns the run signals it, and settles it when it is gone. */
export async function stopRun(tx: Tx, { run, reason }: Change<'stop_run'>): Promise<void> {
  if (run.stopRequest !== null) return;
  await runs.update(tx, run.id, { stopRequest: reason });
  await tx.emit(aboutRun(run, 'run.stopping', `is to stop: ${reason}`));
}
