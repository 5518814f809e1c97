import assert from 'node:assert/strict';
import { until } from '../support/until.ts';
import type { Bench, Gauge } from './harness.ts';
import { type SharedStore, withPostgres } from './shared-store.ts';
import { trivialIssues } from './trivial-work.ts';

const DELAY_MS = 5;
const ISSUES = 1000;
const PATIENCE_MS = 180_000;

/** The release is watched only until it has applied the commit. Waking the agents takes it nearly as long again. */
export default function largeCommit(bench: Bench): Promise<Gauge[]> {
  return withPostgres(async (newStore) => {
    const own = await longestHoldMs(bench, await newStore(DELAY_MS), 'wakes');
    const released = await longestHoldMs(bench.release(), await newStore(DELAY_MS), 'issues');
    const label = `longest hold of the write lock for a commit of ${ISSUES} issues, ${DELAY_MS} ms away`;
    return [
      { label, value: own, unit: 'ms', max: 2000 },
      { label: 'the release', value: released, unit: 'ms' },
    ];
  });
}

/** Watches until `table` has a row for each issue. With no capacity, no run starts. */
async function longestHoldMs(bench: Bench, store: SharedStore, table: string): Promise<number> {
  trivialIssues(bench, ISSUES);
  const daemon = bench.start('reconcile', '--db', store.url, '--capacity', '0');
  try {
    const ms = await store.longestHoldMs(
      until(async () => (await store.count(table)) === ISSUES, PATIENCE_MS),
    );
    assert.equal(await store.count("issues WHERE status = 'todo'"), ISSUES);
    return ms;
  } finally {
    await daemon.kill();
  }
}
