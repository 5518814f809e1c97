/**
 * A trace holds all of its job, so to write it after each of many quick steps would cost the square of their number.
 * Between two commands a large one is therefore left for a millisecond for each of its KiB.
 */
import { statSync } from 'node:fs';
import type { Snapshot } from '../../../state/store.ts';
import type { Job } from '../../../state/tables/jobs.ts';
import { isLive, type Run, runs } from '../../../state/tables/runs.ts';
import { nextSteps } from '../../../state/tables/steps.ts';
import { queuedWakesForIssues } from '../../../state/tables/wakes.ts';

const SMALL_TRACE_KIB = 64;

/** `overtaken`: a later run has ended, and the trace is now due for that one. */
type Delay = 'too_soon' | 'overtaken';

/** Null if the trace is to be written now. */
export async function whyNotYet(db: Snapshot, run: Run, job: Job, trace: string): Promise<Delay | null> {
  if (run.stepId === null || job.issue === null || !isLargeAndFresh(trace)) return null;
  const [next] = await nextSteps(db, [job]);
  // A model is sent to the trace for what its prompt leaves out.
  if (!next || next.kind === 'prompt') return null;
  const later = await runs.first(db, 'WHERE job_id = ? AND seq > ? ORDER BY seq', [job.id, run.seq]);
  if (later && !isLive(later)) return later.exitCode === 0 && later.host === run.host ? 'overtaken' : null;
  const goesOn = later !== null || (await queuedWakesForIssues(db, [job.issue])).length > 0;
  return goesOn ? 'too_soon' : null;
}

function isLargeAndFresh(file: string): boolean {
  try {
    const { size, mtimeMs } = statSync(file);
    const kib = size / 1024;
    return kib > SMALL_TRACE_KIB && Math.abs(Date.now() - mtimeMs) < kib;
  } catch {
    // The workspace is the run's to ruin.
    return false;
  }
}
