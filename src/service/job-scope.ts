import { splitToolName } from '../../specs/tool-name.ts';
import type { Snapshot } from '../../state/store.ts';
import { getAgent } from '../../state/tables/agents.ts';
import { type Issue, issuesNeededBy } from '../../state/tables/issues.ts';
import { findResource } from '../../state/tables/resources.ts';
import { lacksVariable } from '../system/environment.ts';

/** An issue, and those of its children and blockers, at any depth, for which this process has every secret. */
export async function jobScope(db: Snapshot, own: string): Promise<Issue[]> {
  const scope: Issue[] = [];
  for (const issue of await issuesNeededBy(db, own)) {
    if (issue.name === own || !lacksVariable(await specsBehind(db, issue))) scope.push(issue);
  }
  return scope;
}

/** Its agent's spec, and those of the Tools that the agent or the issue's steps may call. */
async function specsBehind(db: Snapshot, { assigneeAgent, runSpec }: Issue): Promise<unknown[]> {
  if (assigneeAgent === null) return [];
  const { spec } = await getAgent(db, assigneeAgent);
  const steps = (runSpec && (await findResource(db, 'RunSpec', runSpec))?.spec.steps) || [];
  const specs: unknown[] = [spec];
  for (const name of [...spec.tools, ...steps.flatMap(({ tool }) => tool ?? [])])
    specs.push((await findResource(db, 'Tool', splitToolName(name).tool))?.spec);
  return specs;
}
