import { existsSync } from 'node:fs';
import { observeWorld } from '../../reconciler/observe.ts';
import { freeSlots } from '../../reconciler/rules/start.ts';
import { decideReviews } from '../../reconciler/stages/review.ts';
import { decideTimers } from '../../reconciler/stages/schedule.ts';
import { isAhead } from '../../state/clock.ts';
import type { Snapshot } from '../../state/store.ts';
import { agentsWithQueuedWakes } from '../../state/tables/agents.ts';
import { openCalls } from '../../state/tables/calls.ts';
import { openIssues } from '../../state/tables/issues.ts';
import { fleetSpec } from '../../state/tables/resources.ts';
import { dueRoutines } from '../../state/tables/routines.ts';
import { liveRunPlaces, liveRuns, type Run } from '../../state/tables/runs.ts';
import { syncState } from '../../state/tables/sync.ts';
import { dueWakes } from '../../state/tables/wakes.ts';
import { lastPassIn } from '../system/last-pass.ts';
import { type Places, runFolder } from '../system/places.ts';
import { inspect, readExit } from '../system/process/inspect.ts';

/** Passes may come from cron, so work is not neglected the moment that it is due. */
const OVERDUE_MS = 10 * 60 * 1000;
const ANY_HOST = { host: '', keepers: [], finishers: [], isDraining: false };

/** Whether reconcilers come for the work. */
export interface Attendance {
  lastPassAt: number | null;
  /** What has been due for too long with no pass, each as a phrase. */
  overdue: string[];
}

/** It goes by passes and not by processes, since a reconciler that is alive may be stopped, stuck or failing. */
export async function attendanceOf(
  db: Snapshot,
  places: Places,
  overdueMs = OVERDUE_MS,
): Promise<Attendance> {
  const lastPassAt = db.isShared ? (await syncState(db)).passedAt : lastPassIn(places);
  // Whatever a pass would have done even then is overdue now.
  const then = { ...db, now: db.now - overdueMs };
  if (lastPassAt !== null && lastPassAt > then.now && !isAhead(lastPassAt, db.now))
    return { lastPassAt, overdue: [] };
  const overdue = [
    ...(await liveRuns(db)).flatMap((run) => whyUnreaped(run, places, then.now) ?? []),
    ...(await unstarted(then)),
    ...(await unwoken(then)),
    ...(await unfired(then)),
    ...(await unsettled(then)),
  ];
  return { lastPassAt, overdue };
}

function whyUnreaped(run: Run, places: Places, then: number): string | null {
  const { id, handle, deadlineAt } = run;
  if ((run.startedAt ?? run.createdAt) > then) return null;
  if (run.status === 'queued' || handle === null) return `${id} waits to start`;
  const folder = runFolder(places, id);
  // Only its own host has the folder, and can see its processes.
  if (existsSync(folder) && inspect(folder, JSON.parse(handle)) !== 'alive')
    return (readExit(folder).endedAt ?? then) <= then ? `${id} has ended` : null;
  return deadlineAt !== null && deadlineAt <= then ? `${id} is past its deadline` : null;
}

/** A wake that waits for a slot, a back-off or a resume is not due. */
async function unstarted(db: Snapshot): Promise<string[]> {
  const world = await observeWorld(db);
  const load = { runs: await liveRunPlaces(db), host: '', capacity: null };
  const found = [];
  for (const agent of await agentsWithQueuedWakes(db)) {
    if (freeSlots(agent, load, world) <= 0) continue;
    const due = await dueWakes(db, [agent.name], db.now, Number.MAX_SAFE_INTEGER, ANY_HOST);
    const wake = due.find(({ createdAt }) => createdAt <= db.now);
    if (wake) found.push(`agent ${agent.name} has a wake${wake.issue ? ` for issue ${wake.issue}` : ''}`);
  }
  return found;
}

async function unwoken(db: Snapshot): Promise<string[]> {
  const changedAt = new Map((await openIssues(db)).map(({ name, updatedAt }) => [name, updatedAt]));
  return [...(await decideTimers(db)), ...(await decideReviews(db))].flatMap((action) => {
    if (action.type !== 'wake_agent' || action.skip) return [];
    const { agent, issue } = action.wake;
    if (!issue) return [`the timer of agent ${agent} is due`];
    return (changedAt.get(issue) ?? 0) <= db.now ? [`issue ${issue} is ready`] : [];
  });
}

async function unfired(db: Snapshot): Promise<string[]> {
  const routines = (await dueRoutines(db, db.now)).filter(({ spec }) => !spec.paused);
  if (routines.length === 0 || (await fleetSpec(db)).paused) return [];
  const { dueSlots } = await import('../../reconciler/rules/slots.ts');
  return routines
    .filter(({ spec, lastSlotAt }) => dueSlots(spec, lastSlotAt, db.now, 1).slots.length > 0)
    .map(({ name }) => `routine ${name} has a slot`);
}

async function unsettled(db: Snapshot): Promise<string[]> {
  return (await openCalls(db))
    .filter(({ sender, settler }) => sender === 'reeve' && settler !== 'person')
    .filter(
      ({ status, retryAt, startedAt }) =>
        (retryAt ?? (status === 'unknown' ? startedAt : null) ?? Infinity) <= db.now,
    )
    .map(({ id }) => `${id} is to be tried again or verified`);
}
