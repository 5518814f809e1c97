import { appendFileSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Reconciler } from '../../reconciler/reconciler.ts';
import { neverRan } from '../../reconciler/rules/settle.ts';
import { takeLease } from '../../reconciler/stages/hosts.ts';
import { loadSpecs } from '../../specs/load.ts';
import { drainOutbox } from '../../src/operations/outbox.ts';
import { perform } from '../../src/operations/perform.ts';
import { brief } from '../../src/runner/briefing.ts';
import { continuationSummary } from '../../src/runner/continuation.ts';
import { outboxFile, runFolder } from '../../src/system/places.ts';
import { verdictOnIssue } from '../../src/views/waits.ts';
import { IN_MEMORY } from '../../state/libsql-driver.ts';
import { openStore } from '../../state/open.ts';
import { comments } from '../../state/tables/comments.ts';
import { events } from '../../state/tables/events.ts';
import { issues } from '../../state/tables/issues.ts';
import { liveRuns, runs } from '../../state/tables/runs.ts';
import { wakes } from '../../state/tables/wakes.ts';
import { treeOf } from '../specs/tree.ts';
import { postgresUrl } from './postgres.ts';
import { recycledStore } from './recycled-store.ts';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
const CENTURY = 100 * 365 * 24 * HOUR;

/** `REEVE_TEST_ENGINE=postgres` puts every bench top on PostgreSQL, as its one host. */
const ENGINE = process.env.REEVE_TEST_ENGINE ?? 'libsql';

const STORES = {
  libsql: (environment) => openStore(IN_MEMORY, environment),
  postgres: async (environment) => openStore(await postgresUrl(), environment),
  recycled: recycledStore,
};

/** Ways for a run to end. */
export const FAILS = { exitCode: 1, failure: { code: 'nonzero_exit', message: 'exit code 1' } };
export const SILENT = { hasOutput: false };
export const failsAs = (kind, more = {}) => ({
  failure: { code: kind, message: kind, class: kind, ...more },
});

/** A runner with no processes: a run lives until it is signalled or a test puts its result in `results`. */
export function handDrivenRunner(backend, results, owner) {
  return {
    host: 'bench',
    owner,
    isOwnerAlive: () => false,
    isProcessGone: () => true,
    prepare: async ({ id }) => ({ handle: id, tokenHash: id, open() {}, abandon() {} }),
    adopt: async () => {},
    inspect: ({ id }) => (results.has(id) ? 'gone' : 'alive'),
    signal: ({ id }) => results.set(id, FAILS),
    drainOutbox: ({ id }) => drainOutbox(backend, id),
    async collect({ id }) {
      await drainOutbox(backend, id, true);
      return { ...neverRan(null), exitCode: 0, hasOutput: true, ...results.get(id) };
    },
    release: async () => {},
  };
}

/**
 * The real loader, reconciler, operations and store, under a clock and a runner that the test drives.
 * It starts with `specs` applied. Every method that changes something ends with a pass, as a daemon would.
 */
export async function benchTop(specs, startsAt = '2026-01-10T00:00:30Z', engine = ENGINE) {
  let now = Date.parse(startsAt);
  let revision = 0;
  let declared = '';
  let reconcilers = 0;
  const dir = mkdtempSync(join(tmpdir(), 'reeve-bench-top-'));
  const store = await STORES[engine]({ now: () => now, random: Math.random });
  const lease = store.isShared ? { isHeld: true, mayJudgeOthers: true } : undefined;
  if (lease) await takeLease(store, { name: 'bench', labels: {}, capacity: null }, dir, CENTURY);
  const backend = { store, places: { repoDir: dir, stateDir: dir } };
  const results = new Map();
  const source = {
    id: 'bench',
    head: async () => String(revision),
    load: () => loadSpecs(treeOf({ 'specs.yaml': declared })),
  };
  onTestFinished(async () => {
    await store.close();
    rmSync(dir, { recursive: true });
  });

  function newReconciler(crashPoint = (_name) => {}, tools = { isBusy: false, settle(_call) {} }) {
    const runner = handDrivenRunner(backend, results, `reconciler-${reconcilers++}`);
    return new Reconciler({
      store,
      source,
      runner,
      lease,
      tools,
      crashPoint,
    });
  }
  const reconciler = newReconciler();
  const all = (table) => () => store.read((db) => table.select(db, 'ORDER BY seq'));
  const live = () => store.read(liveRuns);

  /** Passes until nothing more happens. No sweep unless asked, so that a change no event announces shows. */
  async function pass({ sweep = false } = {}) {
    for (let again = true; again; ) {
      const result = await reconciler.pass({ sync: true, schedules: true, sweep });
      again = result.again || result.watching.some(({ id }) => results.has(id));
    }
    const problem = reconciler.synced?.problem;
    if (problem) throw new Error(JSON.stringify(problem));
  }

  async function thenPass(change) {
    const result = await change;
    await pass();
    return result;
  }

  /** The one live run, or the one whose issue or agent is `name`. */
  async function run(name) {
    const found = (await live()).filter((each) => !name || each.issue === name || each.agent === name);
    if (found.length !== 1) throw new Error(`${found.length} live runs match ${name ?? 'anything'}`);
    const [record] = found;
    const runId = record.id;
    const folder = runFolder(backend.places, runId);
    mkdirSync(folder, { recursive: true });
    return {
      ...record,
      folder,
      does: (operation, input = {}, requestId = undefined) =>
        thenPass(perform(backend, { runId, tokenHash: runId, requestId }, operation, input)),
      ends: (result = {}) => thenPass(results.set(runId, result)),
      summary: async () => continuationSummary(await store.read((db) => brief(db, record))),
      appends(text) {
        appendFileSync(outboxFile(backend.places, runId), text);
        return pass();
      },
    };
  }

  const bench = {
    store,
    pass,
    newReconciler,
    results,
    backend,
    run,
    live,
    now: () => now,
    /** Moves the clock with no pass, as while no reconciler is there. */
    setClock(time) {
      now = new Date(time).getTime();
    },
    at: (time) => thenPass(bench.setClock(time)),
    after: (ms) => bench.at(now + ms),
    commit(text) {
      declared = text;
      revision++;
      return pass();
    },
    operator: (operation, input = {}) =>
      thenPass(perform(backend, { operator: 'operator' }, operation, input)),
    /** Ends the one live run. */
    end: async (result = {}) => (await run()).ends(result),
    issue: (name) => store.read((db) => issues.get(db, name)),
    status: async (name) => (await bench.issue(name)).status,
    outlook: (name) => store.read(async (db) => (await verdictOnIssue(db, name)).outlook),
    issues: all(issues),
    runs: all(runs),
    wakes: all(wakes),
    /** Why each run so far was started. */
    reasons: async () => (await bench.runs()).map(({ reason }) => reason),
    comments: async () => (await all(comments)()).map(({ author, body }) => `${author}: ${body}`),
    events: async (prefix) =>
      (await all(events)()).map(({ type }) => type).filter((type) => type.startsWith(prefix)),
  };
  await bench.commit(specs);
  return bench;
}
