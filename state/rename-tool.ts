import type { RunSpec } from '../specs/kinds/run-spec.ts';
import { withToolRenamed } from '../specs/tool-name.ts';
import type { Sql } from './driver.ts';
import { type Job, jobs } from './tables/jobs.ts';

/** Takes a Tool's new name to its receipts, and to the RunSpecs that jobs have frozen. Keys keep the old one. */
export async function renameTool(sql: Sql, from: string, to: string): Promise<void> {
  const query = "SELECT DISTINCT tool FROM calls WHERE sender = 'reeve'";
  for (const { tool } of await sql.all<{ tool: string }>(query)) {
    const renamed = withToolRenamed(tool, from, to);
    if (renamed !== tool)
      await sql.run("UPDATE calls SET tool = ? WHERE tool = ? AND sender = 'reeve'", [renamed, tool]);
  }
  // A finished issue may be reopened, so its job counts too.
  for (const job of await jobs.select(sql, 'WHERE outcome IS NULL AND run_spec IS NOT NULL'))
    if (job.runSpec) await jobs.update(sql, job.id, followRename(job, job.runSpec, from, to));
}

function followRename({ renamedTools }: Job, runSpec: RunSpec, from: string, to: string): Partial<Job> {
  const follow = <Entry extends { tool?: string | undefined }>(entry: Entry) =>
    entry.tool === undefined ? entry : { ...entry, tool: withToolRenamed(entry.tool, from, to) };
  const known = renamedTools ?? [];
  const frozenAs = known.find(({ name }) => name === from)?.frozenAs ?? from;
  return {
    runSpec: {
      ...runSpec,
      steps: runSpec.steps.map(follow),
      stopConditions: runSpec.stopConditions.map(follow),
    },
    renamedTools: [...known.filter(({ name }) => name !== from), { name: to, frozenAs }],
  };
}
