import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../../specs/errors.ts';
import type { Snapshot, Store } from '../../../state/store.ts';
import { type Job, jobs } from '../../../state/tables/jobs.ts';
import { type Run, runs } from '../../../state/tables/runs.ts';
import { type Places, workspaceOf } from '../../system/places.ts';
import { replaceFile } from '../../system/replace-file.ts';
import { keptTo } from '../../system/run-sight.ts';
import { withSeen } from '../../system/sight.ts';
import { clearDue, markDue } from './due.ts';
import { draftOf, TRACE, TRANSCRIPT } from './names.ts';
import { whyNotYet } from './pace.ts';
import { appendRunLog, type Output } from './run-log.ts';
import { recordWrittenFiles } from './written-files.ts';

export interface EvidenceSite {
  store: Store;
  places: Places;
  warn(message: string): void;
  /** The job's history, as JSON and as Markdown. */
  recordOf(db: Snapshot, job: Job): Promise<{ trace: string; transcript: string }>;
}

/** Before a run is settled: keeps its output and records its files. It may be repeated after a crash. Resolves to its job. */
export async function gatherEvidence(site: EvidenceSite, { id }: Run, output: Output): Promise<Job> {
  const { store, places } = site;
  const { run, job } = await store.read((db) => runAndJob(db, id));
  const workspace = workspaceOf(places, job);
  const isLogged = inWorkspace(site, run, workspace, (held) => appendRunLog(places, held, run, output));
  if (!isLogged) markDue(places, id, Number.MAX_SAFE_INTEGER);
  await recordWrittenFiles(store, workspace, run);
  return job;
}

/** After a run is settled: writes the job's trace and transcript anew, from the store. If that is put off, it stays due. */
export async function publishEvidence(site: EvidenceSite, run: Run, atOnce = false): Promise<void> {
  const { store, places } = site;
  const { workspace, record } = await store.read(async (db) => {
    const { job } = await runAndJob(db, run.id);
    const workspace = workspaceOf(places, job);
    const delay = atOnce ? null : await whyNotYet(db, run, job, join(workspace, TRACE));
    return { workspace, record: delay ?? (await site.recordOf(db, job)) };
  });
  if (record === 'too_soon') return;
  if (record !== 'overtaken')
    inWorkspace(site, run, workspace, (held) => {
      replace(join(held, TRACE), record.trace);
      replace(join(held, TRANSCRIPT), record.transcript);
    });
  clearDue(places, run.id);
}

/** Read afresh, since a run that checks an issue out moves to that job. */
async function runAndJob(db: Snapshot, runId: string) {
  const run = await runs.get(db, runId);
  return { run, job: await jobs.get(db, run.jobId) };
}

/** The workspace is the run's to ruin, and the store holds the record, so a failure here is only a warning. */
function inWorkspace(
  { warn }: EvidenceSite,
  run: Run,
  workspace: string,
  write: (held: string) => void,
): boolean {
  try {
    mkdirSync(workspace, { recursive: true });
    withSeen(workspace, keptTo(run, workspace), write);
    return true;
  } catch (error) {
    warn(`cannot write evidence in ${workspace}: ${messageOf(error)}`);
    return false;
  }
}

function replace(file: string, content: string): void {
  replaceFile(file, content, draftOf(file));
}
