import { existsSync, renameSync, statSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../../../specs/errors.ts';
import { jobs } from '../../../state/tables/jobs.ts';
import { type Checkout, removeUnusedCheckouts, unusedCheckouts } from '../../git/task-checkouts.ts';
import { evidenceDue } from '../../runner/evidence/due.ts';
import { workspaceOf } from '../../system/places.ts';
import type { Collection } from './gc.ts';
import { referencedPayloads } from './referenced-payloads.ts';
import { JOB_IS_OLD, jobIsOver } from './unfinished.ts';

const JOBS_PER_READ = 200;

export function pruneRunFolders(gc: Collection, before: number): Promise<number> {
  return pruneFoldersOf(gc, 'runs', before, new Set(evidenceDue(gc.places)));
}

export function pruneCallFolders(gc: Collection, before: number): Promise<number> {
  return pruneFoldersOf(gc, 'calls', before, new Set());
}

/** A folder that the store does not know stays: after a restore it is the only record of what happened. */
async function pruneFoldersOf(gc: Collection, table: 'runs' | 'calls', before: number, kept: Set<string>) {
  const parent = join(gc.places.stateDir, table);
  const query = `SELECT id FROM ${table} WHERE id = ? AND ended_at < ? AND ${jobIsOver(`${table}.job_id`)}`;
  let removed = 0;
  for (const id of await namesIn(parent)) {
    gc.signal?.throwIfAborted();
    if (kept.has(id) || (await gc.store.read((db) => db.all(query, [id, before]))).length === 0) continue;
    removed += await remove(gc, join(parent, id));
  }
  return removed;
}

export async function prunePayloads(gc: Collection, before: number): Promise<number> {
  const parent = join(gc.places.stateDir, 'payloads');
  const names = await namesIn(parent);
  if (names.length === 0) return 0;
  const referenced = await referencedPayloads((body) => gc.store.read(body));
  let removed = 0;
  for (const file of names.filter((name) => !referenced.has(name)).map((name) => join(parent, name))) {
    // Judged last, since a call that stores the same bytes again renews the file.
    const writtenAt = statSync(file, { throwIfNoEntry: false })?.mtimeMs;
    if (writtenAt !== undefined && writtenAt < before) removed += await remove(gc, file);
  }
  return removed;
}

export async function pruneCheckouts({ store, places, dryRun }: Collection, before: number): Promise<number> {
  const isOld = ({ lastUsedAt }: Checkout) => lastUsedAt < before;
  const old = (await store.read((db) => unusedCheckouts(db, places))).filter(isOld);
  return (dryRun || old.length === 0 ? old : await removeUnusedCheckouts(store, places, isOld)).length;
}

export async function pruneWorkspaces(gc: Collection, before: number): Promise<number> {
  const times = [before, before, before, before];
  let removed = 0;
  for (let after: number | undefined = 0; after !== undefined; ) {
    gc.signal?.throwIfAborted();
    const args: number[] = [after, ...times, JOBS_PER_READ];
    const page = await gc.store.read((db) =>
      jobs.select(db, `WHERE seq > ? AND ${JOB_IS_OLD} ORDER BY seq LIMIT ?`, args),
    );
    after = page.at(-1)?.seq;
    for (const job of page) {
      const workspace = workspaceOf(gc.places, job);
      const aside = `${workspace}.removed`;
      if (existsSync(aside)) await remove(gc, aside);
      if (!existsSync(workspace)) continue;
      // Moved aside under the write lock, so that a job which is reopened meanwhile keeps all of it.
      const isDoomed =
        gc.dryRun ||
        (await gc.store.write(async (tx) => {
          if (!(await jobs.first(tx, `WHERE id = ? AND ${JOB_IS_OLD}`, [job.id, ...times]))) return false;
          return moveAside(gc, workspace, aside);
        }));
      if (isDoomed) removed += await remove(gc, aside);
    }
  }
  return removed;
}

function moveAside({ failures }: Collection, from: string, to: string): boolean {
  try {
    renameSync(from, to);
    return true;
  } catch (error) {
    if (existsSync(from)) failures.push(`cannot remove ${from}: ${messageOf(error)}`);
    return false;
  }
}

async function namesIn(folder: string): Promise<string[]> {
  return existsSync(folder) ? readdir(folder) : [];
}

/** Resolves to how many were removed: one or none. */
async function remove({ dryRun, failures }: Collection, path: string): Promise<number> {
  try {
    if (!dryRun) await rm(path, { recursive: true, force: true });
    return 1;
  } catch (error) {
    failures.push(`cannot remove ${path}: ${messageOf(error)}`);
    return 0;
  }
}
