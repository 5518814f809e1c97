import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../../specs/errors.ts';
import type { Snapshot, Store } from '../../../state/store.ts';
import { jobs } from '../../../state/tables/jobs.ts';
import { type Run, runs } from '../../../state/tables/runs.ts';
import { type Places, workspaceOf } from '../../places.ts';
import { replaceFile } from '../../replace-file.ts';
import { jobHistory } from '../../views/job-history.ts';
import { clearDebt, noteDebt } from './debts.ts';
import { draftOf, TRACE, TRANSCRIPT } from './names.ts';
import { appendRunLog, type Output } from './run-log.ts';
import { renderTranscript } from './transcript.ts';
import { recordWrittenFiles } from './written-files.ts';

const MAX_TRACE_ROWS = 2000;

export interface EvidenceSite {
  store: Store;
  places: Places;
  warn(message: string): void;
}

/** Before a run is settled: keeps its output and records its files. It may be repeated after a crash. */
export async function gatherEvidence(site: EvidenceSite, { id }: Run, output: Output): Promise<void> {
  const { store, places } = site;
  const { run, job } = await store.read((db) => runAndJob(db, id));
  const workspace = workspaceOf(places, job);
  const isLogged = inWorkspace(site, workspace, () => appendRunLog(places, workspace, run, output));
  if (!isLogged) noteDebt(places, id, Number.MAX_SAFE_INTEGER);
  await recordWrittenFiles(store, workspace, run);
}

/** After a run is settled: writes the job's trace and transcript anew, from the store. */
export async function publishEvidence(site: EvidenceSite, { id }: Run): Promise<void> {
  const { store, places } = site;
  const { workspace, history } = await store.read(async (db) => {
    const { job } = await runAndJob(db, id);
    return { workspace: workspaceOf(places, job), history: await jobHistory(db, job, MAX_TRACE_ROWS) };
  });
  inWorkspace(site, workspace, () => {
    replace(join(workspace, TRACE), `${JSON.stringify(history, null, 2)}\n`);
    replace(join(workspace, TRANSCRIPT), renderTranscript(history));
  });
  clearDebt(places, id);
}

/** Read afresh, since a run that checks an issue out moves to that job. */
async function runAndJob(db: Snapshot, runId: string) {
  const run = await runs.get(db, runId);
  return { run, job: await jobs.get(db, run.jobId) };
}

/** The workspace is the run's to ruin, and the store holds the record, so a failure here is only a warning. */
function inWorkspace({ warn }: EvidenceSite, workspace: string, write: () => void): boolean {
  try {
    mkdirSync(workspace, { recursive: true });
    write();
    return true;
  } catch (error) {
    warn(`cannot write evidence in ${workspace}: ${messageOf(error)}`);
    return false;
  }
}

function replace(file: string, content: string): void {
  replaceFile(file, content, draftOf(file));
}
