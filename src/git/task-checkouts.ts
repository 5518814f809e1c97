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
}

/** Where a run that is about to start finds the repository. The store allows a task only one live run. */
export async function prepareCheckout(store: Store, places: Places, run: Run): Promise<RunPlaces> {
  if (!places.remote) return { places, keptAt: null };
  const { commitGiven, holdsWork, refreshCheckout } = await import('./checkout.ts');
  const name = await store.read((db) => taskName(db, run));
  let keptAt: string | null = null;
  const given = await provide(places, places.remote, name, run.revision, async (remote, dir, commit) => {
    const had = await commitGiven(dir);
    if (had === commit) return;
    const isInUse = had !== null && (await store.read((db) => hasUnfinishedJob(db, run)));
    if (isInUse && (await holdsWork(remote, dir, commit))) keptAt = had;
    else await refreshCheckout(remote, dir, commit);
  });
  mkdirSync(runFolder(places, run.id), { recursive: true, mode: 0o700 });
  writeFileSync(noteOf(places, run.id), name);
  return { places: given, keptAt };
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
  const { exportCommit } = await import('./checkout.ts');
  const { applied } = await store.read(syncState);
  return provide(places, places.remote, `tools-${applied}`, applied, exportCommit);
}

/** Where the job's latest run found the repository. */
export async function placesOfJob(store: Store, places: Places, jobId: string): Promise<Places> {
  if (!places.remote) return places;
  const run = await store.read((db) => runs.first(db, 'WHERE job_id = ? ORDER BY seq DESC', [jobId]));
  const name = run && nameGivenTo(places, run.id);
  const repoDir = name && join(folderOf(places), name);
  return repoDir && existsSync(repoDir) ? { ...places, repoDir } : placesForTools(store, places);
}

async function provide(
  places: Places,
  remote: Remote,
  name: string,
  revision: string | null,
  make: (remote: Remote, dir: string, commit: string) => Promise<void>,
): Promise<Places> {
  const repoDir = join(folderOf(places), name);
  if (!revision || !/^[\da-f]+$/.test(revision))
    throw new CheckoutError('refused', `no commit of ${remote.url} has been applied yet`);
  try {
    await make({ ...remote, timeoutMs: Math.min(remote.timeoutMs, MAX_FETCH_MS) }, repoDir, revision);
  } catch (error) {
    if (!(error instanceof ReeveError)) throw error;
    throw new CheckoutError('refused', `cannot check out revision ${revision.slice(0, 7)}: ${error.message}`);
  }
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
    if (lastUsedAt === undefined || needed.has(name)) return [];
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
