import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { newSchema, query, startPostgres } from '../support/postgres-server.ts';
import { until } from '../support/until.ts';
import type { Bench, Gauge } from './harness.ts';
import { AGENTS, trivialIssues } from './trivial-work.ts';

const ISSUES = 300;
const SAMPLE_EVERY_MS = 10;
const PATIENCE_MS = 600_000;

/** The server's own totals count a wait for the lock as work, so what it is doing is sampled. */
const SAMPLE = `SELECT
  (SELECT COUNT(*)::int FROM runs WHERE ended_at IS NOT NULL) AS ended,
  (SELECT COUNT(*)::int FROM pg_locks WHERE locktype = 'advisory' AND granted) AS locked,
  (SELECT COUNT(*)::int FROM pg_stat_activity WHERE application_name LIKE 'reeve%'
    AND state = 'active' AND wait_event_type IS DISTINCT FROM 'Lock') AS working`;

type Sample = Record<'ended' | 'locked' | 'working', number>;

/** Daemons with their own state folders share one durable PostgreSQL, and the cores of this machine. */
export default async function hosts(bench: Bench): Promise<Gauge[]> {
  trivialIssues(bench, ISSUES);
  const server = await startPostgres({ isDurable: true });
  try {
    const gauges: Gauge[] = [];
    for (const count of [1, 2, 3]) gauges.push(...(await share(bench, await newSchema(server.url), count)));
    return gauges;
  } finally {
    await server.remove();
  }
}

async function share({ start, dir }: Bench, url: string, count: number): Promise<Gauge[]> {
  const capacity = `${Math.ceil(AGENTS / count)}`;
  const daemons = Array.from({ length: count }, (_, index) => `host-${index}-of-${count}`).map((name) =>
    start('reconcile', '--db', url, '--state', join(dir, name), '--host', name, '--capacity', capacity),
  );
  try {
    // Start-up and the sync are left out: the clock starts once every host has work.
    await until(
      async () => (await query(url, 'SELECT DISTINCT host FROM runs')).length === count,
      PATIENCE_MS,
    );
    const { samples, ms } = await sampleToTheEnd(url);
    assert.deepEqual(await query(url, 'SELECT status, COUNT(*)::int FROM runs GROUP BY status'), [
      { status: 'succeeded', count: ISSUES },
    ]);

    const runs = ISSUES - (samples[0]?.ended ?? 0);
    assert.ok(runs > ISSUES / 2, 'most of the work was done before every host had some');
    const msPerRun = (field: keyof Sample) =>
      (samples.reduce((sum, sample) => sum + sample[field], 0) / samples.length) * (ms / runs);
    const label = count === 1 ? '1 reconciler' : `${count} reconcilers`;
    return [
      { label, value: (runs / ms) * 1000, unit: 'runs/s' },
      {
        label: `${label}: PostgreSQL at work, in reads and writes`,
        value: msPerRun('working'),
        unit: 'ms/run',
      },
      { label: `${label}: the write lock held`, value: msPerRun('locked'), unit: 'ms/run' },
    ];
  } finally {
    await Promise.all(daemons.map((daemon) => daemon.kill()));
  }
}

async function sampleToTheEnd(url: string) {
  const client = new pg.Client(url);
  await client.connect();
  const samples: Sample[] = [];
  const began = performance.now();
  try {
    while ((samples.at(-1)?.ended ?? 0) < ISSUES) {
      assert.ok(performance.now() - began < PATIENCE_MS, 'the work never ended');
      await sleep(SAMPLE_EVERY_MS);
      samples.push(...(await client.query<Sample>({ name: 'sample', text: SAMPLE })).rows);
    }
    return { samples, ms: performance.now() - began };
  } finally {
    await client.end();
  }
}
