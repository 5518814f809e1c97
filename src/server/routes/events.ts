import * as z from 'zod';
import { ReeveError } from '../../../specs/errors.ts';
import { events, lastEventSeq } from '../../../state/tables/events.ts';
import { Bell } from '../../service/bell.ts';
import { eventItem } from '../../views/items.ts';
import { eventStream } from '../event-stream.ts';
import { wholeNumber } from '../parameters.ts';
import { API, route } from '../route.ts';

const BATCH = 200;
/** This process's own events ring a bell. Those of others are found by looking. */
const POLL_MS = 250;

const seq = wholeNumber(0);

/** Writers take turns, so events commit in the order of their `seq`, and a cursor alone misses none. */
export const followEvents = route({
  method: 'get',
  path: `${API}/events/stream`,
  summary: "The event log as server-sent events. Each id is an event's seq. Last-Event-ID resumes.",
  access: 'operator',
  query: z.strictObject({ after: seq.optional().describe('Begin after this seq. By default, from now.') }),
  answer: 'text/event-stream',
  async handle(exchange) {
    const { http, query, read, backend } = exchange;
    const resumed = seq.optional().safeParse(http.req.header('last-event-id') || undefined);
    if (!resumed.success) throw new ReeveError('usage', "Last-Event-ID must be an event's seq.");
    const newest = await read(lastEventSeq);
    // A cursor from before a restored backup lies beyond the log, and would hide what happens next.
    let cursor = Math.min(resumed.data ?? query.after ?? newest, newest);

    return eventStream(exchange, async ({ send, signal }) => {
      const bell = new Bell();
      signal.addEventListener('abort', backend.store.onEvent(bell.ring));
      // An id alone, so that a client that is cut off before its first event can resume too.
      await send([{ id: cursor }]);
      while (!signal.aborted) {
        const batch = await read((db) =>
          events.select(db, 'WHERE seq > ? ORDER BY seq LIMIT ?', [cursor, BATCH]),
        );
        cursor = batch.at(-1)?.seq ?? cursor;
        if (batch.length > 0) await send(batch.map((event) => ({ id: event.seq, data: eventItem(event) })));
        if (batch.length < BATCH) await bell.wait(POLL_MS);
      }
    });
  },
});
