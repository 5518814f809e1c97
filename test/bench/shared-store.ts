import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { proxyTo } from '../hosts/proxy.ts';
import { newSchema, query, startPostgres } from '../support/postgres-server.ts';

const SAMPLE_EVERY_MS = 4;
const HOLDER = "SELECT virtualtransaction AS id FROM pg_locks WHERE locktype = 'advisory' AND granted";

export type SharedStore = Awaited<ReturnType<typeof storeOn>>;

/** Runs `body` with a PostgreSQL that flushes its commits, and a way to make stores on it. */
export async function withPostgres<T>(
  body: (newStore: (delayMs: number) => Promise<SharedStore>) => Promise<T>,
) {
  const server = await startPostgres({ isDurable: true });
  const stores: SharedStore[] = [];
  try {
    return await body(async (delayMs) => {
      const store = await storeOn(server.url, delayMs);
      stores.push(store);
      return store;
    });
  } finally {
    for (const store of stores) await store.close();
    await server.remove();
  }
}

/** `url` is for Reeve, and adds `delayMs` to each round trip. The benchmark's own looks take the direct way. */
async function storeOn(serverUrl: string, delayMs: number) {
  const direct = await newSchema(serverUrl);
  const proxy = delayMs > 0 ? await proxyTo(direct, delayMs) : undefined;
  const client = new pg.Client(direct);
  await client.connect();
  return {
    direct,
    url: proxy?.url ?? direct,
    rows: (statement: string) => query(direct, statement),
    /** Zero until Reeve has made its tables. */
    count: (rows: string): Promise<number> =>
      client.query(`SELECT COUNT(*)::int AS n FROM ${rows}`).then(
        ({ rows }) => rows[0].n,
        (error) => (error.code === '42P01' ? 0 : Promise.reject(error)),
      ),
    /** The longest that one transaction held the write lock, from the last look before to the first after. */
    async longestHoldMs(work: Promise<unknown>) {
      let isOver = false;
      const over = work.finally(() => {
        isOver = true;
      });
      over.catch(() => {});
      let [holder, since, lastLook, longest] = [undefined, 0, performance.now(), 0];
      while (!isOver || holder) {
        const id = (await client.query({ name: 'holder', text: HOLDER })).rows[0]?.id;
        const now = performance.now();
        if (holder) longest = Math.max(longest, now - since);
        if (id !== holder && isOver) break;
        if (id !== holder) [holder, since] = [id, lastLook];
        lastLook = now;
        await sleep(SAMPLE_EVERY_MS);
      }
      await over;
      return longest;
    },
    async close() {
      proxy?.close();
      await client.end();
    },
  };
}
