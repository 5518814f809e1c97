import { statfsSync } from 'node:fs';
import { Reconciler } from '../../reconciler/reconciler.ts';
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
import { type HostOptions, hostFrom } from './host-options.ts';
import { type CommonOptions, type Location, locate } from './options.ts';
import { count } from './output.ts';
import { Progress } from './progress.ts';

/** Linux's type numbers for NFS, SMB and CIFS. */
const NETWORK_FILE_SYSTEMS = [0x6969, 0xfe534d42, 0xff534d42];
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
  const { host: asked, leaseMs } = hostFrom(options);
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
  const leases = store.isShared ? await import('../loop/lease.ts') : undefined;
  const beside = await leases?.hostAtWorkIn(store, location, options.host);
  const host = beside
    ? {
        name: beside.name,
        labels: options.labels === undefined ? beside.labels : asked.labels,
        capacity: asked.capacity ?? beside.capacity,
      }
    : asked;
  const lease = leases && new leases.LeaseKeeper(store, location, host, leaseMs);
  const writeBack =
    branch && new (await import('../write-back/write-back.ts')).WriteBack(store, branch, warn);
  const source: GitSource = writeBack
    ? { ...specs, load: async (revision) => writeBack.withHistory(await specs.load(revision)) }
    : specs;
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
  let hasApplied = false;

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
    hasApplied ||= event.type === 'revision.applied';
  });

  async function advise(): Promise<void> {
    const edited = await source.uncommitted().catch(() => []);
    if (edited.length > 0) {
      const files = `${edited.slice(0, 3).join(', ')}${edited.length > 3 ? ' and others' : ''}`;
      progress.line(`note: uncommitted changes are ignored (${files}). Commit them, or use --worktree.`);
    }
    if (NETWORK_FILE_SYSTEMS.includes(statfsSync(location.stateDir).type)) {
      warn(
        'the state folder is on a network file system, whose locks may fail. Use it from one host, or move it with --state.',
      );
    }
  }

  // Advice is for someone who is watching, or goes with a new revision: cron hears nothing from an idle pass.
  let isWatched = progress.isLive;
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
      if (isWatched || hasApplied) await advise();
      isWatched = hasApplied = false;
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

async function statusBranchOf(location: Location, name: string | undefined) {
  if (name === undefined) return undefined;
  const { StatusBranch } = await import('../write-back/branch.ts');
  const branch = new StatusBranch(location, name);
  await branch.checkApartFrom(location.ref);
  return branch;
}
