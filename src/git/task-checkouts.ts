import { createHash, randomUUID } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { ReeveError } from '../../specs/errors.ts';
import type { Snapshot, Store } from '../../state/store.ts';
import { getAgent } from '../../state/tables/agents.ts';
import { openCalls } from '../../state/tables/calls.ts';
import { openIssues } from '../../state/tables/issues.ts';
import { liveRuns, type Run, runs } from '../../state/tables/runs.ts';
import { syncState } from '../../state/tables/sync.ts';
import type { Remote } from '../system/places.ts';
import { type Places, runFolder } from '../system/places.ts';
import { describeGaps, type Gap, gapsInTheWay, gapsOfClone } from './gaps.ts';
import type { Parts } from './parts.ts';

/** A pass waits while a run is prepared, so a remote gets less time then than it does for a sync. */
const MAX_FETCH_MS = 5000;
/** Covers the time between making a checkout and storing the call that uses it. */
const JUST_USED_MS = 60_000;
const CHECKOUT_NAME = /^(task|tools)-[\da-f]+$/;

type Home = Pick<Places, 'stateDir'>;

export interface Checkout {
  name: string;
  path: string;
  lastUsedAt: number;
}

/** The run's files could not be had, which a later try may mend. */
export class CheckoutError extends ReeveError {}

const folderOf = ({ stateDir }: Home) => join(stateDir, 'checkouts');
/** Says which checkout a run was given, since its task key changes if its issue is renamed. */
const noteOf = (places: Home, runId: string) => join(runFolder(places, runId), 'checkout');

interface RunPlaces {
  places: Places;
  /** The earlier commit at which the checkout was left, because unfinished work is in it. */
  keptAt: string | null;
  /** What the checkout lacks. The run's settings name none of it. */
  gaps: Gap[];
}

/** Where a run that is about to start finds the repository. The store allows a task only one live run. */
export async function prepareCheckout(store: Store, places: Places, run: Run): Promise<RunPlaces> {
  if (!places.remote) {
    refuseGaps(gapsOfClone(run.config, places.repoDir));
    return { places, keptAt: null, gaps: [] };
  }
  const [{ commitGiven, holdsWork, refreshCheckout }, { fillCheckout, isWhole }] = await Promise.all([
    import('./checkout.ts'),
    import('./fill.ts'),
  ]);
  const name = await store.read((db) => taskName(db, run));
  const dir = join(folderOf(places), name);
  const { keptAt, gaps } = await provide(places.remote, run.revision, async (remote, commit) => {
    const had = await commitGiven(dir);
    const isInUse = had !== null && had !== commit && (await store.read((db) => hasUnfinishedJob(db, run)));
    const keptAt = isInUse && (await holdsWork(remote, dir, commit)) ? had : null;
    const at = keptAt ?? commit;
    if (had !== at) await refreshCheckout(remote, dir, at);
    else if (await isWhole(dir, at)) return { keptAt, gaps: [] };
    const parts = await partsInTime(remote, at, (gaps) => gapsInTheWay(gaps, run.config, dir).length > 0);
    await fillCheckout(remote, dir, at, parts);
    return { keptAt, gaps: parts.gaps };
  });
  refuseGaps(gapsInTheWay(gaps, run.config, dir));
  mkdirSync(runFolder(places, run.id), { recursive: true, mode: 0o700 });
  writeFileSync(noteOf(places, run.id), name);
  return { places: using(places, dir), keptAt, gaps };
}

function refuseGaps(gaps: Gap[]): void {
  if (gaps.length === 0) return;
  const Refusal = gaps.some(({ isLasting }) => isLasting) ? ReeveError : CheckoutError;
  throw new Refusal('refused', describeGaps(gaps));
}

/** The parts as the last sync left them. They are fetched now if it has not tried, or `isUrgent` says so. */
async function partsInTime(remote: Remote, commit: string, isUrgent = (_: Gap[]) => false): Promise<Parts> {
  const [{ fetchParts, knownParts }, { RemoteTimeoutError }] = await Promise.all([
    import('./parts.ts'),
    import('./transport.ts'),
  ]);
  const known = knownParts(remote, commit);
  if (known && !isUrgent(known.gaps)) return known;
  const patience = new AbortController();
  const timer = setTimeout(() => patience.abort(new RemoteTimeoutError(remote)), remote.timeoutMs);
  const signal = AbortSignal.any([patience.signal, remote.signal ?? patience.signal]);
  return fetchParts({ ...remote, signal }, commit).finally(() => clearTimeout(timer));
}

/** Whether an earlier run of this task worked for the run's own job, or for that of an issue that is still open. */
async function hasUnfinishedJob(db: Snapshot, { id, agent, taskKey, jobId }: Run): Promise<boolean> {
  const jobIds = [jobId, ...(await openIssues(db)).map((issue) => issue.jobId)];
  const worked = await runs.selectIn(db, jobIds, (list) => `WHERE job_id IN ${list}`);
  return worked.some((run) => run.id !== id && run.agent === agent && run.taskKey === taskKey);
}

/** Where Tools find the repository: the files of the applied revision, apart from every agent's. */
export async function placesForTools(store: Store, places: Places): Promise<Places> {
  if (!places.remote) return places;
  const { applied } = await store.read(syncState);
  const whole = join(folderOf(places), `tools-${applied}`);
  if (existsSync(whole)) return using(places, whole);
  const { exportCommit } = await import('./fill.ts');
  return provide(places.remote, applied, async (remote, commit) => {
    const parts = await partsInTime(remote, commit);
    // It never changes, so a gap that is filled later needs another folder.
    const dir = parts.gaps.length === 0 ? whole : `${whole}-lacking-${parts.gaps.length}`;
    await exportCommit(remote, dir, commit, parts);
    return using(places, dir);
  });
}

/** Where the job's latest run found the repository. */
export async function placesOfJob(store: Store, places: Places, jobId: string): Promise<Places> {
  if (!places.remote) return places;
  const run = await store.read((db) => runs.first(db, 'WHERE job_id = ? ORDER BY seq DESC', [jobId]));
  const name = run && nameGivenTo(places, run.id);
  const repoDir = name && join(folderOf(places), name);
  return repoDir && existsSync(repoDir) ? { ...places, repoDir } : placesForTools(store, places);
}

async function provide<T>(
  remote: Remote,
  revision: string | null,
  make: (remote: Remote, commit: string) => Promise<T>,
): Promise<T> {
  if (!revision || !/^[\da-f]+$/.test(revision))
    throw new CheckoutError('refused', `no commit of ${remote.url} has been applied yet`);
  try {
    return await make({ ...remote, timeoutMs: Math.min(remote.timeoutMs, MAX_FETCH_MS) }, revision);
  } catch (error) {
    if (!(error instanceof ReeveError)) throw error;
    throw new CheckoutError('refused', `cannot check out revision ${revision.slice(0, 7)}: ${error.message}`);
  }
}

function using(places: Places, repoDir: string): Places {
  utimesSync(repoDir, new Date(), new Date());
  return { ...places, repoDir };
}

async function taskName(db: Snapshot, { agent, taskKey }: Run): Promise<string> {
  const { id } = await getAgent(db, agent);
  return `task-${createHash('sha256').update(`${id}\0${taskKey}`).digest('hex').slice(0, 16)}`;
}

function nameGivenTo(places: Home, runId: string): string | null {
  const name = existsSync(noteOf(places, runId)) ? readFileSync(noteOf(places, runId), 'utf8') : '';
  return CHECKOUT_NAME.test(name) ? name : null;
}

/** The checkouts that no live run, open issue or open call needs. The applied revision's is always needed. */
export async function unusedCheckouts(db: Snapshot, places: Home): Promise<Checkout[]> {
  const folder = folderOf(places);
  if (!existsSync(folder)) return [];
  const jobIds = (await openIssues(db)).flatMap(({ jobId }) => jobId ?? []);
  const working = [
    ...(await liveRuns(db)),
    ...(await runs.selectIn(db, jobIds, (list) => `WHERE job_id IN ${list}`)),
  ];
  const needed = new Set<string | null>([`tools-${(await syncState(db)).applied}`]);
  for (const run of working) needed.add(await taskName(db, run)).add(nameGivenTo(places, run.id));
  const callsSince = Math.min(db.now, ...(await openCalls(db)).map((call) => call.createdAt)) - JUST_USED_MS;

  return readdirSync(folder).flatMap((name) => {
    const path = join(folder, name);
    const lastUsedAt = statSync(path, { throwIfNoEntry: false })?.mtimeMs;
    if (lastUsedAt === undefined || needed.has(name.replace(/-lacking-\d+$/, ''))) return [];
    // Besides tasks' checkouts there are Tools', and drafts that are either in progress or left by a crash.
    return name.startsWith('task-') || lastUsedAt < callsSince ? [{ name, path, lastUsedAt }] : [];
  });
}

/** Removes those unused checkouts that `wanted` picks, and returns them. Safe beside a live reconciler. */
export async function removeUnusedCheckouts(
  store: Store,
  places: Home,
  wanted: (checkout: Checkout) => boolean = () => true,
): Promise<Checkout[]> {
  // No run can be queued during the transaction, so none finds its checkout half gone.
  const moved = await store.write(async (tx) =>
    (await unusedCheckouts(tx, places)).filter(wanted).map((checkout) => {
      const trash = join(folderOf(places), `removed-${randomUUID()}`);
      renameSync(checkout.path, trash);
      return { checkout, trash };
    }),
  );
  for (const { trash } of moved) await rm(trash, { recursive: true, force: true });
  return moved.map(({ checkout }) => checkout);
}
