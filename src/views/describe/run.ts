import type { Snapshot } from '../../../state/store.ts';
import { getRun } from '../../../state/tables/runs.ts';
import { runItem } from '../items.ts';
import { iso } from '../time.ts';

export async function describeRun(db: Snapshot, id: string) {
  const run = await getRun(db, id);
  const { detail, host, stopRequest, summary, stdoutExcerpt, stderrExcerpt } = run;
  const deadlineAt = iso(run.deadlineAt);
  return {
    ...runItem(run),
    detail,
    host,
    deadlineAt,
    stopRequest,
    summary,
    stdoutExcerpt,
    stderrExcerpt,
    failureClass: run.failure,
    filesWritten: run.filesWritten,
  };
}
