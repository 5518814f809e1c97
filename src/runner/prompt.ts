import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { messageOf, ReeveError } from '../../specs/errors.ts';
import { renderTemplate, type TemplateValues } from '../../specs/template.ts';
import { type Places, workspaceOf } from '../places.ts';
import type { Briefing } from './briefing.ts';
import { continuationSummary } from './continuation.ts';
import { describeRunSpec } from './run-spec-prompt.ts';

export function templateValues(briefing: Briefing, places: Places): TemplateValues {
  const { run, issue, job } = briefing;
  return {
    agent: { id: briefing.agentId, name: run.agent },
    run: { id: run.id, workspace: workspaceOf(places, job), continuation: continuationSummary(briefing) },
    job: { id: job.id },
    issue: {
      name: issue?.name ?? '',
      title: issue?.title ?? '',
      description: issue?.description ?? '',
      status: issue?.status ?? '',
      priority: issue?.priority ?? '',
    },
    wake: { source: run.source, reason: run.reason, detail: run.detail },
    runSpec: { objective: job.runSpec?.objective ?? '' },
  };
}

/** The agent's standing instructions, its template or else the plain facts of the work, the job's rules, and the step. */
export function composePrompt({ run, job, steps }: Briefing, values: TemplateValues, places: Places): string {
  const { promptTemplate, instructionsFile } = run.config;
  const task =
    promptTemplate === undefined
      ? [values.issue.title, values.issue.description, values.run.continuation]
      : [renderTemplate(promptTemplate, values)];
  const instructions = instructionsFile && readInstructions(resolve(places.repoDir, instructionsFile));
  const step = job.runSpec?.steps[steps.find(({ id }) => id === run.stepId)?.position ?? -1];
  const rules = job.runSpec && describeRunSpec(job.runSpec, values.run.workspace);
  return [instructions, ...task, rules, step?.prompt && renderTemplate(step.prompt, values)]
    .filter(Boolean)
    .join('\n\n');
}

function readInstructions(file: string): string {
  try {
    // The decoder drops a byte order mark.
    return new TextDecoder().decode(readFileSync(file)).trimEnd();
  } catch (error) {
    throw new ReeveError(
      'refused',
      `cannot read instructionsFile (${messageOf(error)}); add the file, or correct the path`,
    );
  }
}
