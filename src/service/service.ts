import { hostname } from 'node:os';
import { type PassResult, Reconciler } from '../../reconciler/reconciler.ts';
import type { Scope } from '../../reconciler/scope.ts';
import { requireSignatures } from '../../reconciler/stages/signatures.ts';
import type { Store } from '../../state/store.ts';
import type { HostProfile } from '../../state/tables/hosts.ts';
import type { Run } from '../../state/tables/runs.ts';
import { type GitSource, openSource } from '../git/source.ts';
import { refuseInsideRun } from '../runner/own-run.ts';
import type { Location } from '../system/places.ts';
import { createStateToReconcile } from '../system/state-folder.ts';
import { pinStoreFile, storeFile } from '../system/store-files.ts';
import { isTracing } from '../system/trace-settings.ts';
import { Adviser } from './adviser.ts';
import type { Chore } from './chore.ts';
import { LoopHealth } from './health.ts';
import type { Loop } from './loop.ts';
import { notifier } from './notifications/notifier.ts';
import { passClock } from './pass-clock.ts';
import { type LocalPorts, openPorts, type ServeSocket } from './ports.ts';
import type { Reporter } from './reporter.ts';
import { DailyGc } from './upkeep/daily-gc.ts';

/** What was asked of this host. What is left out is taken from a reconciler beside it, or is the default. */
export interface HostSettings {
  name?: string | undefined;
  labels?: HostProfile['labels'] | undefined;
  capacity?: number | undefined;
  leaseMs: number;
}

export interface ServiceSettings {
  location: Location;
  db?: string | undefined;
  host: HostSettings;
  allowPrune?: boolean | undefined;
  followBranch?: string | undefined;
  /** The file of keys that must sign a revision, which the store then remembers. Null makes it forget. */
  trustedKeys?: string | null | undefined;
  statusBranch?: string | undefined;
  metricsFile?: string | undefined;
  scope?: Scope | undefined;
  /** It makes no pass, so it does not join a shared store as a host. */
  onlySyncs?: boolean | undefined;
  reporter: Reporter;
  serveSocket: ServeSocket;
  /** Asks it to stop promptly. Runs are left alive. */
  signal: AbortSignal;
}

/** A reconciler with all that goes with it, ready for one of the loops in `loop.ts`. */
export interface Service extends Loop {
  ports: LocalPorts;
  source: GitSource;
  reporter: Reporter;
  health: LoopHealth;
  close(): Promise<void>;
}

/** The one place where a reconciler is put together. */
export async function openService(settings: ServiceSettings): Promise<Service> {
  const { location, reporter, serveSocket, signal, scope, trustedKeys } = settings;
  const warn = (message: string) => reporter.say('warning', message);
  const branch = await statusBranchOf(settings);
  const store = await createStateToReconcile(location, settings.db);
  const leaveIfStoreIsGone = store.isShared
    ? undefined
    : pinStoreFile(storeFile(location.stateDir, settings.db));
  await refuseInsideRun(store);
  if (trustedKeys !== undefined) await requireSignatures(store, trustedKeys);
  const specs = openSpecs(store, settings);
  const { host, lease } = await joinFleet(store, settings);
  const writeBack = branch && new (await import('./write-back/write-back.ts')).WriteBack(store, branch, warn);
  await writeBack?.announce();
  const adviser = new Adviser(specs, store, location, reporter);
  const { remote } = location;
  const fetchParts = remote && (await import('./parts-ahead.ts')).partsAhead({ ...remote, signal }, warn);
  const source: GitSource = {
    ...specs,
    async head(past) {
      const revision = await specs.head(past);
      await adviser.afterHead();
      return revision;
    },
    async verify(revision, trust) {
      // Another command may have made the store forget, but this reconciler was told to verify.
      if (trustedKeys && !trust?.trustedKeys) await requireSignatures(store, trustedKeys);
      const verdict = await specs.verify(revision, trust);
      // A commit names its own submodules, and only a trusted one may have Reeve reach for them.
      if (verdict?.refusal) adviser.afterRefusal();
      else await fetchParts?.(revision);
      return verdict;
    },
    async load(revision) {
      const loaded = await specs.load(revision);
      adviser.afterLoad(loaded.diagnostics);
      return writeBack ? writeBack.withHistory(loaded) : loaded;
    },
    async loadEdits(...edits) {
      void adviser.lookAhead();
      return specs.loadEdits?.(...edits) ?? null;
    },
  };
  const ports = openPorts({ store, source, places: location, serveSocket, warn, host, lease, scope });
  await lease?.take({
    onNews: ports.bell.ring,
    fence(kill) {
      if (kill === 'SIGTERM') warn('this host cannot renew its lease, so it stops its runs');
      ports.runner.fence(kill);
    },
  });
  const reconciler = new Reconciler(ports, settings);
  const health = new LoopHealth();
  const chores = await choresOf(ports, health, settings, warn);
  const gc = new DailyGc(ports, signal, warn);
  let watching: Run[] = [];

  signal.addEventListener('abort', ports.bell.ring);
  store.onEvent((event) => {
    reporter.event(event);
    if (event.type === 'revision.applied') adviser.noteRevision();
  });

  async function onPass(result: PassResult): Promise<void> {
    ({ watching } = result);
    writeBack?.nudge();
    for (const chore of chores) chore.nudge();
    if (reconciler.synced) reporter.sync(reconciler.synced);
    await adviser.afterPass();
    reporter.watching(watching);
    gc.startIfDue();
  }

  async function close(): Promise<void> {
    reporter.watching([]);
    if (signal.aborted) reporter.say('info', `stopped: ${whatIsLeft(watching)}`);
    // In order, so that the metrics count the notifications that were just sent.
    for (const chore of chores) await chore.flush();
    await writeBack?.flush();
    await gc.finished();
    await ports.close();
  }

  const { bell } = ports;
  return { ports, source, reporter, health, reconciler, bell, signal, onPass, leaveIfStoreIsGone, close };
}

function openSpecs(store: Store, settings: ServiceSettings): GitSource {
  const { location, followBranch, signal, trustedKeys } = settings;
  const remote = location.remote && { remote: { ...location.remote, signal } };
  const source = openSource({ ...location, ...remote, followBranch, trustedKeys: trustedKeys ?? undefined });
  // Hosts reach one repository by different paths, and must not take each other's for a new source.
  return store.isShared ? { ...source, id: location.specsPath } : source;
}

/** Only a shared store has leases. */
async function joinFleet(store: Store, { location, host: asked, onlySyncs }: ServiceSettings) {
  const leases = store.isShared && !onlySyncs ? await import('./lease.ts') : undefined;
  const beside = await leases?.hostAtWorkIn(store, location, asked.name);
  const host = {
    name: beside?.name ?? asked.name ?? hostname(),
    labels: asked.labels ?? beside?.labels ?? {},
    capacity: asked.capacity ?? beside?.capacity ?? null,
  };
  return { host, lease: leases && new leases.LeaseKeeper(store, location, host, asked.leaseMs) };
}

async function statusBranchOf({ location, statusBranch }: ServiceSettings) {
  if (statusBranch === undefined) return undefined;
  const { StatusBranch } = await import('./write-back/branch.ts');
  const branch = new StatusBranch(location, statusBranch);
  await branch.checkApartFrom(location.ref);
  return branch;
}

async function choresOf(
  ports: LocalPorts,
  health: LoopHealth,
  { metricsFile, signal }: ServiceSettings,
  warn: (message: string) => void,
): Promise<Chore[]> {
  const { store } = ports;
  const chores = [notifier(ports, signal, warn)];
  // A pass over a few issues does not show that the fleet is looked after.
  if (!ports.scope) chores.push(passClock(store, ports.places, warn));
  if (isTracing()) chores.push(await (await import('./tracing/tracer.ts')).tracer(store, signal, warn));
  if (metricsFile)
    chores.push((await import('./metrics/text-file.ts')).metricsFile(metricsFile, ports, health, warn));
  return chores;
}

function whatIsLeft({ length }: Run[]): string {
  if (length === 0) return 'no run is live';
  return `${length} ${length === 1 ? 'run' : 'runs'} left alive for the next reconciler to adopt`;
}
