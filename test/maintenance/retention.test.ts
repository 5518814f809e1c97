import { existsSync, mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { holdWork } from '../../src/service/upkeep/after-restore.ts';
import { DailyGc } from '../../src/service/upkeep/daily-gc.ts';
import { collectGarbage } from '../../src/service/upkeep/gc.ts';
import { storePayload } from '../../src/system/payloads.ts';
import { calls } from '../../state/tables/calls.ts';
import { benchTop, FAILS, HOUR } from '../support/bench-top.ts';
import { agent, issue, resource } from '../support/index.ts';

const DAY = 24 * HOUR;
const SPECS =
  agent('worker', 'true', { autoRecover: false, maxConcurrentRuns: 2 }) +
  issue('finished', { assigneeAgent: 'worker' }) +
  issue('stuck', { assigneeAgent: 'worker' });

/** One job that is done and one that is blocked, each with a run, a call, a payload and a workspace. */
async function history() {
  const bench = await benchTop(SPECS);
  const { places, store } = bench.backend;
  const files = {};
  for (const name of ['finished', 'stuck']) {
    const run = await bench.run(name);
    await run.does('issue_comment', { message: 'hello' }, 'request-1');
    const response = storePayload(places, name.repeat(10_000));
    await store.write((tx) =>
      calls.insert(tx, {
        ...{ id: name, jobId: run.jobId, tool: 'send', idempotencyKey: name, args: { text: '{}' }, response },
        ...{ sideEffect: 'external', sender: 'reeve', status: 'succeeded', policy: {}, inDoubt: false },
        ...{ attempt: 1, tries: 1, replays: 0, createdAt: tx.now, endedAt: tx.now },
      }),
    );
    await run.ends(name === 'stuck' ? FAILS : {});
    const at = (...path) => join(places.stateDir, ...path);
    files[name] = [run.folder, at('calls', name), at('jobs', run.jobId), at('payloads', response.sha256)];
    for (const folder of files[name].slice(1, 3)) mkdirSync(folder, { recursive: true });
    utimesSync(files[name][3], 1, 1);
  }
  return { bench, left: (name) => files[name].map((path) => existsSync(path)) };
}

it('removes only the leftovers of finished work, once they are old', async () => {
  const { bench, left } = await history();
  const gc = async (options) => (await collectGarbage(bench.backend, options)).removed;
  const stray = (name) => join(bench.backend.places.stateDir, 'payloads', name);
  await bench.after(29 * DAY);
  expect(new Set(Object.values(await gc()))).toEqual(new Set([0]));

  await bench.after(62 * DAY);
  for (const [name, at] of Object.entries({ old: 1, young: bench.now() / 1000 })) {
    writeFileSync(stray(name), '');
    utimesSync(stray(name), at, at);
  }
  const checkout = join(bench.backend.places.stateDir, 'checkouts/task-0');
  mkdirSync(checkout, { recursive: true });
  utimesSync(checkout, 1, 1);
  const eventsOfStuck = () => bench.store.read((db) => db.all("SELECT * FROM events WHERE issue = 'stuck'"));
  const before = await eventsOfStuck();
  const foreseen = await gc({ dryRun: true });
  expect(foreseen).toMatchObject({ runFolders: 1, callFolders: 1, payloads: 1, wakes: 1, requests: 1 });
  expect(foreseen.events).toBeGreaterThan(0);
  expect(await gc()).toEqual(foreseen);
  expect([foreseen.checkouts, existsSync(checkout)]).toEqual([1, false]);
  expect(left('finished')).toEqual([false, false, true, true]);
  expect([existsSync(stray('old')), existsSync(stray('young'))]).toEqual([false, true]);

  await bench.commit(SPECS + resource('Fleet', 'all', { retention: { workspacesDays: 10 } }));
  expect((await gc()).workspaces).toBe(1);
  expect(left('finished')).toEqual([false, false, false, true]);
  expect(left('stuck')).toEqual([true, true, true, true]);
  expect(await eventsOfStuck()).toEqual(before);
  await bench.pass({ sweep: true });
  expect([await bench.status('finished'), (await bench.runs()).length]).toEqual(['done', 2]);
});

it('collects by itself once a day, in silence', async () => {
  const { bench, left } = await history();
  await bench.after(31 * DAY);
  const warnings = [];
  async function reconcilerRuns() {
    const gc = new DailyGc(bench.backend, new AbortController().signal, (w) => warnings.push(w));
    gc.startIfDue();
    await gc.finished();
    return left('finished')[0];
  }
  expect([await reconcilerRuns(), await reconcilerRuns()]).toEqual([true, true]);
  const stamp = join(bench.backend.places.stateDir, 'last-gc');
  utimesSync(stamp, 1, 1);
  expect(await reconcilerRuns()).toBe(false);
  mkdirSync((await bench.runs()).map(({ id }) => join(stamp, '../runs', id))[0]);
  expect([await reconcilerRuns(), warnings]).toEqual([true, []]);
});

it('fires no slot from between a backup and its restore', async () => {
  const routine = { cron: '@hourly', catchUp: 'all', issue: { title: 'Mail', assigneeAgent: 'worker' } };
  const bench = await benchTop(agent('worker', 'true') + resource('Routine', 'mail', routine));
  bench.setClock(bench.now() + 5 * HOUR);
  await bench.store.write((tx) => holdWork(tx, 'it was restored'));
  await bench.operator('resume', { all: true });
  expect(await bench.issues()).toEqual([]);
  await bench.after(HOUR);
  expect((await bench.issues()).map(({ name }) => name)).toEqual(['mail-20260110-060000']);
});
