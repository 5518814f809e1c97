import assert from 'node:assert/strict';
import { join } from 'node:path';
import { openStore } from '../../state/open.ts';
import type { Tx } from '../../state/store.ts';
import { agent, issue } from '../support/resources.ts';
import type { Bench, Contender } from './harness.ts';
import { writeSpecs } from './trivial-work.ts';

const OPEN_SHARE = 0.01;

/** A repository of one issue a file. One of them has run, and one in a hundred is still open with a person. */
export function settledRepository(bench: Bench, issues: number): Contender {
  const rest = Array.from({ length: issues - 1 }, (_, index) =>
    issue(
      `task-${index}`,
      index < issues * OPEN_SHARE ? { assigneeUser: 'ops' } : { status: 'done', assigneeAgent: 'worker' },
    ),
  );
  writeSpecs(bench, [agent('worker', 'true'), issue('first', { assigneeAgent: 'worker' }), ...rest]);
  const run = () => bench.reeve('reconcile', '--once');
  run();
  return { label: `reeve reconcile --once with nothing to do: ${issues} issues`, run };
}

/** The same with 10,000 issues, once the records of its one run have been copied into years of work. */
export async function repositoryWithHistory(bench: Bench) {
  const runs = 100_000;
  const { label, run } = settledRepository(bench, 10_000);
  const store = await openStore(join(bench.dir, '.reeve/reeve.db'));
  for (const [table, copies] of Object.entries({ runs, wakes: runs, jobs: 10_000, events: 3 * runs }))
    await store.write((tx) => multiply(tx, table, copies));
  await store.close();
  return {
    subject: { label: `${label} and ${runs} past runs`, run },
    rounds: 31,
    verify() {
      const newest = JSON.parse(bench.reeve('get', 'runs', '-o', 'json')).at(-1);
      assert.match(newest.id, new RegExp(`-${runs}$`));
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
