import { onTestFinished } from 'vitest';
import { takeTurn } from '../../reconciler/ledger/turn.ts';
import { Reconciler } from '../../reconciler/reconciler.ts';
import { takeLease } from '../../reconciler/stages/hosts.ts';
import { loadSpecs } from '../../specs/load.ts';
import { perform } from '../../src/operations/perform.ts';
import { verdictOnIssue } from '../../src/views/waits.ts';
import { openStore } from '../../state/open.ts';
import { calls } from '../../state/tables/calls.ts';
import { issues } from '../../state/tables/issues.ts';
import { liveRuns, runs } from '../../state/tables/runs.ts';
import { treeOf } from '../specs/tree.ts';
import { handDrivenRunner } from '../support/bench-top.ts';
import { postgresUrl } from '../support/postgres.ts';

export const LEASE_MS = 60_000;
const places = { repoDir: '/nonexistent', stateDir: '/nonexistent' };

/** Real reconcilers, each with its own connections to one PostgreSQL, under a clock that the test moves. */
export async function cluster(specs) {
  const url = await postgresUrl();
  let now = Date.parse('2026-01-10T00:00:30Z');
  let reconcilers = 0;
  const results = new Map();
  const source = { id: 'specs', head: async () => '1', load: () => loadSpecs(treeOf({ 'a.yaml': specs })) };

  async function connect() {
    const store = await openStore(url, { now: () => now, random: Math.random });
    onTestFinished(() => store.close());
    return store;
  }
  const store = await connect();

  /** Starts a reconciler on a host, which takes the lease. It makes no pass until it is told to. */
  async function join(name, { labels = {}, capacity = null, folder = name } = {}) {
    const store = await connect();
    const owner = `reconciler-${reconcilers++}`;
    const runner = { ...handDrivenRunner({ store, places }, results, owner), host: name, capacity };
    const lease = { isHeld: true, mayJudgeOthers: true };
    /** The calls that it has been asked to see out. */
    const settling = [];
    const tools = { isBusy: false, settle: (call) => settling.push(call) };
    const reconciler = new Reconciler({ store, source, runner, lease, tools, crashPoint() {} });
    const renew = () => takeLease(store, { name, labels, capacity }, folder, LEASE_MS);
    await renew();

    return {
      ...{ runner, lease, settling, renew },
      async pass() {
        while ((await reconciler.pass({ sync: true, schedules: true, sweep: false })).again);
        if (reconciler.synced.problem) throw new Error(JSON.stringify(reconciler.synced.problem));
      },
      /** One turn at the ledger for the one call of a run's job. */
      turn(run, { onUnknown = 'ask', report = undefined, isAsking = !report, ...more } = {}) {
        const request = {
          ...{ jobId: run.jobId, runId: run.id, tool: 'send', idempotencyKey: run.jobId, owner, host: name },
          ...{ sideEffect: 'external', sender: 'reeve', args: { text: '{}' }, urls: [], isGated: false },
          policy: { onUnknown, onError: 'unknown', approval: 'none' },
          ...more,
        };
        return store.write((tx) => takeTurn(tx, request, { isAsking, report }, () => true));
      },
    };
  }

  const live = () => store.read(liveRuns);
  return {
    ...{ store, join, live, results },
    /** Moves the clock. Only the hosts that are named keep their leases. */
    async wait(ms, ...hosts) {
      now += ms;
      for (const host of hosts) await host.renew();
    },
    placed: async () => (await live()).map(({ issue, host }) => `${issue} on ${host}`).sort(),
    run: (id) => store.read((db) => runs.get(db, id)),
    issues: () => store.read((db) => issues.select(db, 'ORDER BY seq')),
    call: () => store.read((db) => calls.first(db, '')),
    outlook: (name) => store.read(async (db) => (await verdictOnIssue(db, name)).outlook),
    as: ({ id }, operation, input) =>
      perform({ store, places }, { runId: id, tokenHash: id }, operation, input),
    operator: (operation, input) => perform({ store, places }, { operator: 'operator' }, operation, input),
  };
}

/** Hosts `a` and `b`, with the one run of `specs` live on `a`. */
export async function runningOnA(specs) {
  const fleet = await cluster(specs);
  const [a, b] = [await fleet.join('a'), await fleet.join('b')];
  await a.pass();
  const [run] = await fleet.live();
  return { fleet, a, b, run };
}
