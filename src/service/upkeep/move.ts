import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ReeveError } from '../../../specs/errors.ts';
import { copyStore } from '../../../state/copy-store.ts';
import type { Snapshot, Store } from '../../../state/store.ts';
import { openCalls } from '../../../state/tables/calls.ts';
import { lastEventSeq } from '../../../state/tables/events.ts';
import { liveRuns } from '../../../state/tables/runs.ts';
import { shareLogs } from '../../runner/shared-logs.ts';
import { type Places, socketFolder } from '../../system/places.ts';
import { shareFile } from '../../system/shared-files.ts';
import { nudgeReconcilers } from '../../system/sockets.ts';

export interface Move {
  from: Store;
  to: Store;
  places: Places;
  /** The name that this machine will have, so that its jobs come back to their workspaces. */
  host: string;
  /** A file beside the old store that keeps it from being opened again, and what it is to say. */
  marker: { file: string; text: string };
}

/** Moves an embedded store into an empty shared one: all of it, or none. Resolves to the rows copied, by table. */
export async function moveStore({ from, to, places, host, marker }: Move): Promise<Record<string, number>> {
  await refuseIfAtWork(from, places);
  await to.read(refuseIfUsed);
  // First, so that a move which fails here has retired nothing and can be tried again.
  await shareFolder(to, places);

  // The old store stays locked throughout, and is retired before the new one commits: they are never both in use.
  const counts = await from.write((source) =>
    to.write(async (target) => {
      await refuseIfBusy(source);
      await refuseIfUsed(target);
      const copied = await copyStore(source, target);
      for (const table of ['runs', 'jobs', 'sessions'])
        await target.run(`UPDATE ${table} SET host = ?`, [host]);
      writeFileSync(marker.file, marker.text, { flush: true });
      return copied;
    }),
  );
  // For a run that came and went meanwhile.
  await shareFolder(to, places);
  return counts;
}

export async function refuseIfAtWork(store: Store, places: Places): Promise<void> {
  if (await nudgeReconcilers(socketFolder(places))) {
    throw new ReeveError(
      'conflict',
      'a reconciler is using this store. Stop it, and its cron job or timer, first.',
    );
  }
  await store.read(refuseIfBusy);
}

async function refuseIfBusy(db: Snapshot): Promise<void> {
  const [busy] = [
    ...(await liveRuns(db)),
    ...(await openCalls(db)).filter(({ status }) => status === 'running'),
  ];
  if (!busy) return;
  const remedy = 'Run `reeve pause --all`, then `reeve reconcile --once` to see it through';
  throw new ReeveError('conflict', `${busy.id} is live, and a live run or call cannot be moved. ${remedy}.`);
}

async function refuseIfUsed(db: Snapshot): Promise<void> {
  if ((await lastEventSeq(db)) > 0)
    throw new ReeveError('conflict', 'that database already holds a store. Name an empty one.');
}

async function shareFolder(store: Store, places: Places): Promise<void> {
  const namesIn = (folder: string) => (existsSync(folder) ? readdirSync(folder) : []);
  const payloads = join(places.stateDir, 'payloads');
  for (const name of namesIn(payloads).filter((each) => /^[0-9a-f]{64}$/.test(each))) {
    await shareFile({ store, places }, join(payloads, name), readFileSync(join(payloads, name)));
  }
  for (const runId of namesIn(join(places.stateDir, 'runs'))) await shareLogs({ store, places }, runId);
}
