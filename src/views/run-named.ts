import { ReeveError } from '../../specs/errors.ts';
import type { Snapshot } from '../../state/store.ts';
import { issues } from '../../state/tables/issues.ts';
import { getRun, type Run, runs } from '../../state/tables/runs.ts';

/** The live or last run of the issue with this name; failing that, the run whose id starts with it. */
export async function runNamed(db: Snapshot, name: string): Promise<Run> {
  const issue = await issues.find(db, name);
  if (!issue) return getRun(db, name);
  const run =
    (await runs.find(db, issue.executionRunId ?? issue.lastRunId)) ??
    (await runs.first(db, 'WHERE issue = ? ORDER BY seq DESC', [name]));
  if (run) return run;
  throw new ReeveError(
    'not_found',
    `issue ${name} has had no run. See why with: reeve describe issue ${name}`,
  );
}
