import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/until.ts';
import type { Bench, Gauge } from './harness.ts';
import { type SharedStore, withPostgres } from './shared-store.ts';
import { AGENTS, trivialIssues } from './trivial-work.ts';

const DELAY_MS = 1;
/** Enough that each side has work to the end. */
const ISSUES = 900;
const ISSUES_OF_RELEASE = 300;
/** Node compiles, and PostgreSQL plans, for each host apart. */
const WARM_UP_MS = 5000;
const WINDOW_MS = 6000;
const PATIENCE_MS = 120_000;
const ENDED = 'runs WHERE ended_at IS NOT NULL';

/** Daemons with their own state folders share one PostgreSQL, and the cores of this machine. */
export default function throughput(bench: Bench): Promise<Gauge[]> {
  const release = bench.release();
  trivialIssues(bench, ISSUES);
  trivialIssues(release, ISSUES_OF_RELEASE);
  return withPostgres(async (newStore) => {
    const released = await runsPerSecond(release, await newStore(DELAY_MS), 1);
    const one = await runsPerSecond(bench, await newStore(DELAY_MS), 1);
    const three = await runsPerSecond(bench, await newStore(DELAY_MS), 3);
    return [
      { label: `the release, ${DELAY_MS} ms away`, value: released, unit: 'runs/s' },
      { label: 'one host', value: one, unit: 'runs/s' },
      { label: 'three hosts', value: three, unit: 'runs/s' },
      {
        label: "of the release's time for a run, with one host",
        value: (100 * released) / one,
        unit: '%',
        max: 50,
      },
      { label: "of one host's time for a run, with three", value: (100 * one) / three, unit: '%', max: 100 },
    ];
  });
}

async function runsPerSecond({ start, dir }: Bench, store: SharedStore, hosts: number): Promise<number> {
  const capacity = `${Math.ceil(AGENTS / hosts)}`;
  const daemons = Array.from({ length: hosts }, (_, index) => `host-${index}-of-${hosts}`).map((name) =>
    start('reconcile', '--db', store.url, '--state', join(dir, name), '--host', name, '--capacity', capacity),
  );
  try {
    // Start-up and the sync are left out.
    const isUnderWay = async () => (await store.count('(SELECT DISTINCT host FROM runs) AS busy')) === hosts;
    await until(isUnderWay, PATIENCE_MS, 100);
    await sleep(WARM_UP_MS);
    const [before, began] = [await store.count(ENDED), performance.now()];
    await sleep(WINDOW_MS);
    const ended = await store.count(ENDED);
    const seconds = (performance.now() - began) / 1000;
    assert.equal(await store.count(`${ENDED} AND status <> 'succeeded'`), 0);
    assert.ok(ended > before, 'no run ended');
    assert.ok((await store.count("wakes WHERE status = 'queued'")) > 0, 'the work ran out');
    return (ended - before) / seconds;
  } finally {
    await Promise.all(daemons.map((daemon) => daemon.kill()));
  }
}
