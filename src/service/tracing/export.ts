import type { Store, Tx } from '../../../state/store.ts';
import { events } from '../../../state/tables/events.ts';
import { dueTraceCursor, traceCursor } from '../../../state/tables/trace-cursor.ts';
import { whyUnreachable } from './receiver.ts';
import { type Span, spansEndedBy } from './spans.ts';

const EVENTS_AT_ONCE = 500;
/** How long other reconcilers leave a claimed stretch of the log alone. */
const CLAIM_MS = 60_000;
const RETRY_MS = 30_000;

/**
 * Exports the spans that events beyond the cursor have ended. No span is held in memory, so one may begin
 * under one reconciler and end under another, and a receiver that is down loses nothing.
 */
export async function exportTraces(store: Store, stopping: AbortSignal): Promise<void> {
  for (let isMore = true; isMore && !stopping.aborted; ) {
    const from = await store.write(claim);
    if (from === null) return;
    const batch = await store.read((db) =>
      events.select(db, 'WHERE seq > ? ORDER BY seq LIMIT ?', [from, EVENTS_AT_ONCE]),
    );
    const spans: Span[] = [];
    await store.read(async (db) => {
      for (const event of batch) spans.push(...(await spansEndedBy(db, event)));
    });
    const failure = spans.length > 0 ? await send(spans) : null;
    const isOwed = failure !== null && !failure.isFinal;
    await store.write((tx) => release(tx, from, isOwed ? null : (batch.at(-1)?.seq ?? from)));
    if (failure)
      throw new Error(
        `${failure.error}. ${isOwed ? 'The spans are kept, and sent later' : 'Those spans are dropped'}.`,
      );
    isMore = batch.length === EVENTS_AT_ONCE;
  }
}

async function send(spans: Span[]) {
  const error = await whyUnreachable();
  return error ? { error, isFinal: false } : (await import('./otlp.ts')).send(spans);
}

async function claim(tx: Tx): Promise<number | null> {
  const cursor = await dueTraceCursor(tx, tx.now);
  if (cursor) await traceCursor.update(tx, 1, { dueAt: tx.now + CLAIM_MS });
  return cursor?.eventSeq ?? null;
}

/** `to` is null if the stretch must be tried again. A claim that ran out never moves the cursor back. */
async function release(tx: Tx, from: number, to: number | null): Promise<void> {
  if ((await traceCursor.get(tx, 1)).eventSeq !== from) return;
  await traceCursor.update(tx, 1, to === null ? { dueAt: tx.now + RETRY_MS } : { eventSeq: to, dueAt: 0 });
}
