import assert from 'node:assert/strict';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { openStore } from '../../state/open.ts';
import { calls } from '../../state/tables/calls.ts';
import { checkpoints } from '../../state/tables/checkpoints.ts';
import { events } from '../../state/tables/events.ts';
import { startDbos } from './dbos-peer.ts';
import type { Bench, Comparison } from './harness.ts';

/** Each round is `jobs` new jobs at once, each of which makes `each` no-op effects, or steps, in turn. */
export async function effectsBesideDbos(
  { dir, dist }: Bench,
  { jobs, each, speedUp }: { jobs: number; each: number; speedUp: number },
): Promise<Comparison> {
  const { openLedger } = await import(pathToFileURL(join(dist, 'index.mjs')).href);
  const state = join(dir, 'state');
  const ledger = openLedger({ state });
  const dbos = await startDbos(dir, jobs);
  const rounds = 5;
  let started = 0;

  async function runJob() {
    const job = ledger.job(`job-${started++}`);
    for (let index = 0; index < each; index++) await job.effect('noop', { index }, async () => index);
  }
  const together = (run: () => Promise<void>) => () => Promise.all(Array.from({ length: jobs }, run));

  return {
    subject: { label: `library effects, ${jobs} x ${each}`, run: together(runJob) },
    baseline: {
      label: `DBOS steps on PostgreSQL, ${jobs} x ${each}`,
      run: together(() => dbos.runJob(each)),
    },
    maxRatio: 1 / speedUp,
    rounds,
    operations: jobs * each,
    async verify() {
      const total = (rounds + 1) * jobs * each;
      const store = await openStore(join(state, 'reeve.db'));
      const stored = await store.read(async (db) => [
        await calls.count(db, "WHERE status = 'succeeded' AND side_effect = 'external'"),
        await checkpoints.count(db, ''),
        await events.count(db, ''),
      ]);
      await store.close();
      assert.deepEqual(stored, [total, total, 2 * total]);
      assert.equal(await dbos.storedSteps(), total);
      assert.ok(await dbos.isDurable());
    },
    async close() {
      await ledger.close();
      await dbos.stop();
    },
  };
}
