import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';

/** The answer given to one request of a run, kept so that the same request takes effect once. */
interface Request {
  runId: string;
  id: string;
  /** Of the operation and its input, to tell a repeat from another request with the same id. */
  digest: string | null;
  result: unknown;
}

export const requests = new Table<Request>('requests', { noun: 'request', key: 'id', json: ['result'] });

export function findRequest(sql: Sql, runId: string, id: string): Promise<Request | null> {
  return requests.first(sql, 'WHERE run_id = ? AND id = ?', [runId, id]);
}
