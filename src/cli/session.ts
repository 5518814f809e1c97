import { Reconciler } from '../../reconciler/reconciler.ts';
import type { Store } from '../../state/store.ts';
import type { Run } from '../../state/tables/runs.ts';
import { syncState } from '../../state/tables/sync.ts';
import { type GitSource, openSource } from '../git/source.ts';
import type { Loop } from '../loop/loop.ts';
import { Pulse } from '../loop/pulse.ts';
import { openStation, type Station } from '../loop/station.ts';
import { Housekeeper } from '../maintenance/housekeeper.ts';
import { notifier } from '../notifications/notifier.ts';
import { createStateToReconcile } from '../state-folder.ts';
import { isTracing } from '../tracing/settings.ts';
import { Adviser } from './adviser.ts';
import { type HostOptions, hostFrom } from './host-options.ts';
import { type CommonOptions, type Location, locate } from './options.ts';
import { count } from './output.ts';
import { Progress } from './progress.ts';

const STOP_WITHIN_MS = 3000;

/** A reconciler at the command line: it reports on stderr, and a signal ends it promptly. */
export interface Session extends Loop {
  station: Station;
  source: GitSource;
  progress: Progress;
  pulse: Pulse;
  close(): Promise<void>;
}

export async function openSession(
  options: CommonOptions &
    HostOptions & { allowPrune?: boolean; statusBranch?: string; metricsFile?: string },
  { reportsEvents = true, exitCodeIfCutShort = 0 } = {},
): Promise<Session> {
  const location = locate(options);
  const asked = hostFrom(options);
  // Overwrites the command line that process listings show.
  if (location.remote?.login) process.title = 'reeve';
  const branch = await statusBranchOf(location, options.statusBranch);
  const store = await createStateToReconcile(location, options.db);
  const { applied } = await store.read(syncState);
  const stopping = new AbortController();
  const remote = location.remote && { remote: { ...location.remote, signal: stopping.signal } };
  const own = openSource({ ...location, ...remote, applied });
  // Hosts reach one repository by different paths, and must not take each other's for a new source.
  const specs = store.isShared ? { ...own, id: location.specsPath } : own;
  const progress = new Progress();
  const warn = (message: string) => progress.line(`warning: ${message}`, 'yellow');
  const { host, lease } = await joinFleet(store, location, options, asked);
  const writeBack =
    branch && new (await import('../write-back/write-back.ts')).WriteBack(store, branch, warn);
  const adviser = new Adviser(specs, location.stateDir, progress);
  const source: GitSource = {
    ...specs,
    async load(revision) {
      const loaded = await specs.load(revision);
      return writeBack ? writeBack.withHistory(loaded) : loaded;
    },
    async loadEdits(...edits) {
      void adviser.lookAhead();
      return specs.loadEdits?.(...edits) ?? null;
    },
  };
  const station = openStation(store, source, location, warn, host, lease);
  await lease?.take({
    onNews: station.bell.ring,
    fence(signal) {
      if (signal === 'SIGTERM') warn('this host cannot renew its lease, so it stops its runs');
      station.runner.fence(signal);
    },
  });
  const reconciler = new Reconciler(station, options);
  const housekeeper = new Housekeeper(station, stopping.signal, warn);
  const pulse = new Pulse();
  const chores = [notifier(station, stopping.signal, warn)];
  if (isTracing())
    chores.push(await (await import('../tracing/tracer.ts')).tracer(store, stopping.signal, warn));
  if (options.metricsFile)
    chores.push(
      (await import('../metrics/text-file.ts')).metricsFile(options.metricsFile, store, pulse, warn),
    );
  let watching: Run[] = [];

  for (const name of ['SIGTERM', 'SIGINT'] as const) {
    process.once(name, () => {
      stopping.abort();
      station.bell.ring();
      // Leaving in mid-pass is as safe as a crash, so a slow source or store is not waited for.
      setTimeout(() => {
        progress.line('stopped in mid-pass: any runs are left alive for the next reconciler to adopt');
        process.exit(exitCodeIfCutShort);
      }, STOP_WITHIN_MS).unref();
    });
  }
  store.onEvent((event) => {
    if (reportsEvents) progress.event(event);
    if (event.type === 'revision.applied') adviser.noteRevision();
  });

  return {
    station,
    source,
    progress,
    pulse,
    reconciler,
    bell: station.bell,
    signal: stopping.signal,
    async onPass(result) {
      ({ watching } = result);
      writeBack?.nudge();
      for (const chore of chores) chore.nudge();
      if (reconciler.synced) progress.sync(reconciler.synced);
      await adviser.afterPass();
      progress.watching(watching);
      housekeeper.startIfDue();
    },
    async close() {
      progress.clear();
      if (stopping.signal.aborted) {
        const left = `${count(watching.length, 'run')} left alive for the next reconciler to adopt`;
        progress.line(`stopped: ${watching.length > 0 ? left : 'no run is live'}`);
      }
      // In order, so that the metrics count the notifications that were just sent.
      for (const chore of chores) await chore.flush();
      await writeBack?.flush();
      await housekeeper.finished();
      await station.close();
    },
  };
}

/** Only a shared store has hosts and leases. */
async function joinFleet(
  store: Store,
  location: Location,
  options: HostOptions,
  { host: asked, leaseMs }: ReturnType<typeof hostFrom>,
) {
  if (!store.isShared) return { host: asked, lease: undefined };
  const { hostAtWorkIn, LeaseKeeper } = await import('../loop/lease.ts');
  const beside = (await hostAtWorkIn(store, location, options.host)) ?? asked;
  const host = {
    name: beside.name,
    labels: options.labels === undefined ? beside.labels : asked.labels,
    capacity: asked.capacity ?? beside.capacity,
  };
  return { host, lease: new LeaseKeeper(store, location, host, leaseMs) };
}

async function statusBranchOf(location: Location, name: string | undefined) {
  if (name === undefined) return undefined;
  const { StatusBranch } = await import('../write-back/branch.ts');
  const branch = new StatusBranch(location, name);
  await branch.checkApartFrom(location.ref);
  return branch;
}
