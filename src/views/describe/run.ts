import type { Snapshot } from '../../../state/store.ts';
import { getRun, isLive } from '../../../state/tables/runs.ts';
import { refusedHostsIn } from '../../system/isolation/network/refusals.ts';
import { type Places, runFolder } from '../../system/places.ts';
import { runItem } from '../items.ts';
import { iso } from '../time.ts';

export async function describeRun(db: Snapshot, id: string, places?: Places) {
  const run = await getRun(db, id);
  const { detail, host, stopRequest, summary, stdoutExcerpt, stderrExcerpt } = run;
  const deadlineAt = iso(run.deadlineAt);
  return {
    ...runItem(run),
    // A program may wait a long time for a host that it was refused.
    ...(places && isLive(run) && { refusedHosts: refusedHostsIn(runFolder(places, run.id)) }),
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
