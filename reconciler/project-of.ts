import { isRemoteAdapter } from '../specs/adapter-types.ts';
import type { Snapshot } from '../state/store.ts';
import { findAgent } from '../state/tables/agents.ts';
import { type Issue, issues } from '../state/tables/issues.ts';
import { jobs } from '../state/tables/jobs.ts';

/**
 * The project of the issue's job, or of the job that `agent` would begin: the issue's own, else that of the
 * nearest parent with one, else the agent's. A remote agent cannot reach a clone, and so has none.
 */
export async function projectOf(
  db: Snapshot,
  issue: Issue,
  agent = issue.assigneeAgent,
): Promise<string | null> {
  const job = await jobs.find(db, issue.jobId);
  if (job) return job.project;
  const spec = (await findAgent(db, agent))?.spec;
  if (spec && isRemoteAdapter(spec.adapter)) return null;
  const seen = new Set<string>();
  for (let at: Issue | null = issue; at && !seen.has(at.name); at = await issues.find(db, at.parent)) {
    seen.add(at.name);
    const project = (await jobs.find(db, at.jobId))?.project ?? at.project;
    if (project !== null) return project;
  }
  return spec?.project ?? null;
}
