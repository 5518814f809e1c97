import assert from 'node:assert/strict';
import { join } from 'node:path';
import { openStore } from '../../state/open.ts';
import type { Tx } from '../../state/store.ts';
import type { Bench, Comparison } from './harness.ts';
import idlePass from './idle-pass.bench.ts';

const HISTORY = {
  issues: 10_000,
  resources: 10_000,
  runs: 100_000,
  wakes: 100_000,
  jobs: 10_000,
  events: 300_000,
};

/** The same idle pass, once the starter issue's records have been copied into years of finished work. */
export default async function idlePassWithHistory(bench: Bench): Promise<Comparison> {
  const idle = idlePass(bench);
  const store = await openStore(join(bench.dir, '.reeve/reeve.db'));
  for (const [table, copies] of Object.entries(HISTORY))
    await store.write((tx) => multiply(tx, table, copies));
  await store.close();
  return {
    ...idle,
    subject: { ...idle.subject, label: `${idle.subject.label}, after 10,000 issues and 100,000 runs` },
    verify() {
      const newest = JSON.parse(bench.reeve('get', 'runs', '-o', 'json')).at(-1);
      assert.match(newest.id, new RegExp(`-${HISTORY.runs}$`));
    },
  };
}

export async function multiply(tx: Tx, table: string, copies: number) {
  const columns = (await tx.all<{ name: string }>(`PRAGMA table_info(${table})`))
    .map(({ name }) => name)
    .filter((name) => name !== 'seq');
  const values = columns.map((name) =>
    ['id', 'name', 'issue'].includes(name) ? `${name} || '-' || n` : name,
  );
  await tx.run(
    `WITH RECURSIVE copy (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM copy WHERE n < ${copies})
     INSERT INTO ${table} (${columns}) SELECT ${values}
     FROM copy, (SELECT * FROM ${table} ORDER BY seq DESC LIMIT 1) ORDER BY n`,
  );
}
