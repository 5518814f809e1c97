import type { Store } from '../../../state/store.ts';
import { lastEventSeq } from '../../../state/tables/events.ts';
import { dueTraceCursor, traceCursor } from '../../../state/tables/trace-cursor.ts';
import { Chore } from '../chore.ts';

const INTERVAL_MS = 2000;

/** Exports what happens from the first time that a store is traced. OpenTelemetry is loaded once there is something. */
export async function tracer(
  store: Store,
  stopping: AbortSignal,
  warn: (message: string) => void,
): Promise<Chore> {
  if (!(await store.read((db) => traceCursor.find(db, 1)))) {
    await store.write(async (tx) => {
      if (!(await traceCursor.find(tx, 1)))
        await traceCursor.insert(tx, { id: 1, eventSeq: await lastEventSeq(tx), dueAt: 0 });
    });
  }
  return new Chore(
    async () => {
      if (await store.read((db) => dueTraceCursor(db, db.now)))
        await (await import('./export.ts')).exportTraces(store, stopping);
    },
    (cause) => warn(`cannot export traces: ${cause}`),
    INTERVAL_MS,
  );
}
