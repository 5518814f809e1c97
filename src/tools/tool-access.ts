import { ReeveError } from '../../specs/errors.ts';
import { splitToolName, withToolRenamed } from '../../specs/tool-name.ts';
import type { Snapshot } from '../../state/store.ts';
import type { Job } from '../../state/tables/jobs.ts';
import { getLiveResource, resources, type StoredResource } from '../../state/tables/resources.ts';
import type { Run } from '../../state/tables/runs.ts';
import { steps } from '../../state/tables/steps.ts';

/** Listing an MCP Tool allows its whole catalogue. */
export function isListed(name: string, listed: readonly string[]): boolean {
  return listed.includes(name) || listed.includes(splitToolName(name).tool);
}

/** A run may have started before a Tool was renamed. Gives the present name for one that it knows. */
export async function presentNames(db: Snapshot): Promise<(name: string) => string> {
  const renamed = await resources.select(
    db,
    `WHERE kind = 'Tool' AND archived_at IS NULL
       AND former_name NOT IN (SELECT name FROM resources WHERE kind = 'Tool')`,
  );
  return (name) => {
    const { tool } = splitToolName(name);
    return withToolRenamed(name, tool, renamed.find(({ formerName }) => formerName === tool)?.name ?? tool);
  };
}

/** The Tool behind `called`, and its present name, if the run's agent lists it or its declared step names it. */
export async function permittedTool(
  db: Snapshot,
  run: Run,
  job: Job,
  called: string,
): Promise<{ name: string; tool: StoredResource<'Tool'> }> {
  const present = await presentNames(db);
  const name = present(called);
  const step = await steps.find(db, run.stepId);
  const isItsStep = step !== null && present(job.runSpec?.steps[step.position]?.tool ?? '') === name;
  if (!isItsStep && !isListed(name, run.config.tools.map(present))) {
    const listed = run.config.tools.join(', ') || 'none';
    throw new ReeveError(
      'refused',
      `agent ${run.agent} may not call ${name}. Its tools are: ${listed}. Add it to spec.tools in git.`,
    );
  }
  const { tool: toolName, remote } = splitToolName(name);
  const tool = await getLiveResource(db, 'Tool', toolName);
  if (tool.spec.mcp && remote === null) {
    throw new ReeveError(
      'usage',
      `${name} is an MCP server. Call one of its tools as ${name}/NAME; see them with: reeve tools`,
    );
  }
  if (!tool.spec.mcp && remote !== null)
    throw new ReeveError('usage', `${toolName} is one tool, not an MCP server. Call it as ${toolName}.`);
  return { name, tool };
}
