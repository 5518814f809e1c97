import { ReeveError } from '../../specs/errors.ts';
import type { Snapshot, Store } from '../../state/store.ts';
import { liveRuns, type Run, runs } from '../../state/tables/runs.ts';
import { descendsFromAny } from '../system/process/identity.ts';

/**
 * Refuses to go on if this process is part of one of the store's runs, whatever has become of its token.
 * It stops an accident, such as a program that hides variables named like keys. It does not stop a liar.
 */
export async function refuseInsideRun(store: Store): Promise<void> {
  const run = await store.read(ownRun);
  if (!run) return;
  const remedy = process.env.REEVE_API_KEY
    ? 'A person must give it.'
    : 'To act as the run, keep REEVE_API_KEY and REEVE_API_URL in its environment.';
  throw new ReeveError(
    'refused',
    `this command is inside ${run.id}, so it may not act as an operator. ${remedy}`,
  );
}

async function ownRun(db: Snapshot): Promise<Run | null> {
  // A Tool is told which run called it, and is the operator's own code.
  const { REEVE_RUN_ID: id, REEVE_CALL_ID: call } = process.env;
  const named = id && !call ? await runs.find(db, id) : null;
  if (named) return named;
  const started = (await liveRuns(db)).filter(({ handle }) => handle !== null);
  return started[descendsFromAny(started.map(({ handle }) => JSON.parse(handle ?? '')))] ?? null;
}
