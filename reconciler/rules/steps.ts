import type { AgentSpec } from '../../specs/kinds/agent.ts';
import { MAX_DURATION_SEC } from '../../specs/limits.ts';
import type { Job } from '../../state/tables/jobs.ts';
import type { Step } from '../../state/tables/steps.ts';
import type { Action, Ending } from '../actions.ts';
import type { RunView } from '../views.ts';
import { secondsLeft } from './job-budgets.ts';

type JobFacts = Pick<Job, 'runSpec' | 'runningMs'>;

/** What a run of the job starts with. The job's remaining minutes become the run's own deadline. */
export function configOfRun(agent: AgentSpec, job: JobFacts, step: Step | null): AgentSpec {
  const config = job.runSpec?.steps.length ? configOfStep(agent, job, step) : agent;
  const { adapter } = config;
  const left = Math.max(secondsLeft(job), 0.001);
  if (left >= (adapter.timeoutSec || Number.POSITIVE_INFINITY)) return config;
  return { ...config, adapter: { ...adapter, timeoutSec: Math.round(left * 1000) / 1000 } };
}

/**
 * Every declared step is a run that its exit completes, so it is supervised, adopted and recovered like
 * any other. With no step left the run does nothing, and its end checks the stop conditions again.
 */
function configOfStep(agent: AgentSpec, { runSpec }: JobFacts, step: Step | null): AgentSpec {
  const declared = step && runSpec?.steps[step.position];
  if (declared?.prompt !== undefined) return { ...agent, completion: 'exit' };

  const { timeoutSec, graceSec, env } = agent.adapter;
  const call = declared?.tool && [
    'reeve',
    'call',
    declared.tool,
    '--args',
    JSON.stringify(declared.args ?? {}),
  ];
  const [command = 'true', ...args] = declared?.run ?? (call || []);
  // A tool step has nothing to do but wait for a reconciler, so it waits until its deadline.
  const stepEnv = declared?.run ? env : { REEVE_WAIT_SEC: String(MAX_DURATION_SEC) };
  return {
    ...agent,
    adapter: { type: 'process', command, args, cwd: '.', env: stepEnv, timeoutSec, graceSec },
    completion: 'exit',
    promptTemplate: undefined,
    bootstrapPromptTemplate: undefined,
    instructionsFile: undefined,
  };
}

/** Whether the run starts the agent's own program, as all do but those of `run` and `tool` steps. */
export function isAgentsOwn({ run, job, steps }: Pick<RunView, 'run' | 'job' | 'steps'>): boolean {
  return !job.runSpec?.steps.length || steps.some(({ id, kind }) => id === run.stepId && kind === 'prompt');
}

/** Ends the steps that a run was in. `succeeded`: its exit completed its work. Only a report finishes a recorded step. */
export function endSteps({ run, steps, locked }: RunView, ending: Ending, succeeded: boolean): Action[] {
  const issue = locked.at(-1);
  const waits = issue?.status === 'blocked' || issue?.status === 'in_review';
  return steps
    .filter((step) => step.status === 'running' && step.runId === run.id)
    .map((step) => {
      const isDone = step.kind !== 'recorded' && (issue?.status === 'done' || succeeded);
      if (isDone) return { type: 'end_step', step, status: 'succeeded', reason: '' };
      if (waits)
        return {
          type: 'end_step',
          step,
          status: 'blocked',
          reason: issue.wait?.what ?? 'waits for a review',
        };
      return { type: 'end_step', step, status: 'failed', reason: ending.error ?? 'its run ended first' };
    });
}
