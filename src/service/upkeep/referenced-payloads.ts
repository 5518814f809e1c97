import type { Sql } from '../../../state/driver.ts';
import type { Payload } from '../../../state/tables/calls.ts';

const CALLS_PER_READ = 2000;

type Reader = <T>(body: (sql: Pick<Sql, 'all'>) => Promise<T>) => Promise<T>;

/** The hashes of the payload files that any call or earlier attempt names. */
export async function referencedPayloads(read: Reader): Promise<Set<string>> {
  const hashes = new Set<string>();
  const [last] = await read((sql) => sql.all<{ seq: number | null }>('SELECT MAX(seq) AS seq FROM calls'));
  for (let after = 0; after < (last?.seq ?? 0); after += CALLS_PER_READ) {
    const range = [after, after + CALLS_PER_READ];
    // One statement for both tables, since a retry moves a payload from the one to the other.
    const rows = await read((sql) =>
      sql.all<{ args: string; response: string | null }>(
        `SELECT args, response FROM (
           SELECT args, response FROM calls WHERE seq > ? AND seq <= ?
           UNION ALL SELECT a.args, a.response FROM calls c JOIN attempts a ON a.call_id = c.id
             WHERE c.seq > ? AND c.seq <= ?) AS payloads
         WHERE args LIKE '%"sha256"%' OR response LIKE '%"sha256"%'`,
        [...range, ...range],
      ),
    );
    for (const json of rows.flatMap(({ args, response }) => (response ? [args, response] : [args]))) {
      const payload: Payload = JSON.parse(json);
      if ('sha256' in payload) hashes.add(payload.sha256);
    }
  }
  return hashes;
}
