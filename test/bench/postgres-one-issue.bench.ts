import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { issue } from '../support/resources.ts';
import { type Bench, type Gauge, median } from './harness.ts';
import { type SharedStore, withPostgres } from './shared-store.ts';
import { trivialIssues } from './trivial-work.ts';

const OPEN_ISSUES = 5000;
const COMMITS = 3;

export default function oneIssue(bench: Bench): Promise<Gauge[]> {
  return withPostgres(async (newStore) => {
    const own = await longestHoldMs(bench, await newStore(0));
    const released = await longestHoldMs(bench.release(), await newStore(0));
    const label = `longest hold of the write lock for one new issue among ${OPEN_ISSUES} open, median of ${COMMITS}`;
    return [
      { label, value: own, unit: 'ms', max: 100 },
      { label: 'the release', value: released, unit: 'ms' },
    ];
  });
}

async function longestHoldMs(bench: Bench, store: SharedStore): Promise<number> {
  // With no capacity every issue stays open, and has a wake in line.
  async function reconcile() {
    const { code, stderr } = await bench.start('reconcile', '--once', '--db', store.url, '--capacity', '0')
      .exited;
    assert.equal(code, 0, stderr);
  }
  trivialIssues(bench, OPEN_ISSUES);
  await reconcile();
  const holds = [];
  for (let commit = 0; commit < COMMITS; commit++) {
    const text = issue(`new-${commit}`, { assigneeAgent: 'agent-0' });
    writeFileSync(join(bench.dir, `specs/new-${commit}.yaml`), text);
    bench.commit();
    holds.push(await store.longestHoldMs(reconcile()));
  }
  assert.equal(await store.count("wakes WHERE status = 'queued'"), OPEN_ISSUES + COMMITS);
  return median(holds);
}
