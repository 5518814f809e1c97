import type { StopCondition } from '../../specs/kinds/run-spec.ts';
import { isMapping } from '../../specs/mapping.ts';
import type { Snapshot, Store } from '../../state/store.ts';
import { succeededTools } from '../../state/tables/calls.ts';
import { agentCheckpoints } from '../../state/tables/checkpoints.ts';
import type { Job } from '../../state/tables/jobs.ts';
import { type Run, runs } from '../../state/tables/runs.ts';
import { nextSteps, stepsOf } from '../../state/tables/steps.ts';
import { placesOfJob } from '../git/task-checkouts.ts';
import { type Places, workspaceOf } from '../system/places.ts';
import { sightOf } from '../system/run-sight.ts';
import { whyCommandFails } from './condition-command.ts';
import { hasOutput } from './outputs.ts';

/** What the job's RunSpec wants before its issue is done, and is not so. Each entry is a clause for a message. */
export async function unmetConditions(
  store: Store,
  places: Places,
  job: Job,
  runId: string,
): Promise<string[]> {
  if (!job.runSpec) return [];
  const { stopConditions, artifacts } = job.runSpec;
  const workspace = workspaceOf(places, job);
  const sight = sightOf(places, await store.read((db) => runs.get(db, runId)), job);
  const unmet: string[] = [];
  for (const file of artifacts.expectedOutputs)
    if (!(await hasOutput(workspace, file, sight))) unmet.push(`expected output ${file} is missing`);
  if (stopConditions.length === 0) return unmet;

  const { tools, markers } = await store.read((db) => achievements(db, job.id));
  async function whyUnmet({ name, file, tool, command }: StopCondition): Promise<string | null> {
    if (file)
      return (await hasOutput(workspace, file, sight)) ? null : `there is no ${file} in the workspace`;
    if (tool)
      return tools.some((called) => called === tool || called.startsWith(`${tool}/`))
        ? null
        : `no call of ${tool} has succeeded`;
    if (command)
      return whyCommandFails(command, {
        store,
        places: await placesOfJob(store, places, job.id),
        job,
        runId,
      });
    return markers.has(name) ? null : `no checkpoint has "${name}": true`;
  }
  for (const condition of stopConditions) {
    const why = await whyUnmet(condition);
    if (why) unmet.push(`stop condition ${condition.name} is not met (${why})`);
  }
  return unmet;
}

/** The same for a run that has just succeeded, if its exit would finish its issue. */
export async function unmetAfter(store: Store, places: Places, run: Run, job: Job): Promise<string[]> {
  if (run.config.completion !== 'exit' || !job.runSpec) return [];
  const isLast = (await store.read((db) => nextSteps(db, [job]))).length <= 1;
  return isLast ? unmetConditions(store, places, job, run.id) : [];
}

async function achievements(db: Snapshot, jobId: string) {
  const finishedSteps = (await stepsOf(db, jobId)).filter(
    // The declared step that is running has just succeeded, or nobody would be asking.
    ({ status, kind }) => status === 'succeeded' || (status === 'running' && kind !== 'recorded'),
  );
  const states = (await agentCheckpoints(db, jobId)).map((checkpoint) => checkpoint.state);
  return {
    tools: await succeededTools(db, jobId),
    markers: new Set([...finishedSteps.map((step) => step.name), ...states.flatMap(markersIn)]),
  };
}

/** A state sets a marker by `{"name": true}`, or by listing it: `{"markers": ["name"]}`. */
function markersIn(state: unknown): unknown[] {
  if (!isMapping(state)) return [state].flat();
  const { markers = [], ...fields } = state;
  return [...Object.keys(fields).filter((key) => fields[key]), ...markersIn(markers)];
}
