import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';

/** How far the event log has been exported as spans. There is no row until a reconciler first traces. */
export interface TraceCursor {
  id: 1;
  eventSeq: number;
  /** When the next export may begin. An exporter claims it by moving this past its own time limit. */
  dueAt: number;
}

export const traceCursor = new Table<TraceCursor>('trace_cursor', { noun: 'trace cursor', key: 'id' });

/** The cursor, if there are events beyond it that may be exported now. */
export function dueTraceCursor(sql: Sql, now: number): Promise<TraceCursor | null> {
  return traceCursor.first(
    sql,
    'WHERE id = 1 AND due_at <= ? AND event_seq < (SELECT MAX(seq) FROM events)',
    [now],
  );
}
