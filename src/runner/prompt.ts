import { readFileSync } from 'node:fs';
import { isModelAdapter } from '../../specs/adapter-types.ts';
import { messageOf, ReeveError } from '../../specs/errors.ts';
import { decodeText } from '../../specs/parse/decode.ts';
import { renderTemplate, type TemplateValues } from '../../specs/template.ts';
import type { Adapter } from '../adapters/adapter.ts';
import { isPointerFile } from '../git/lfs-pointer.ts';
import { resolvePath } from '../system/paths.ts';
import { type Places, workspaceOf } from '../system/places.ts';
import type { Briefing } from './briefing.ts';
import { continuationSummary } from './continuation.ts';
import { defaultTask, workingRules } from './model-prompt.ts';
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

/**
 * A program gets its template as it is written, or else the plain facts. A model is always also told
 * what has happened so far and how to report, since it cannot work without either.
 */
export function composePrompt(
  briefing: Briefing,
  values: TemplateValues,
  places: Places,
  { reach, isResumed }: { reach: Adapter['reach']; isResumed: boolean },
): string {
  const { run, job, steps } = briefing;
  const { adapter, promptTemplate, bootstrapPromptTemplate, instructionsFile } = run.config;
  const isModel = isModelAdapter(adapter);
  const render = (template: string | undefined) => template && renderTemplate(template, values);
  const facts = isModel ? [defaultTask(values)] : [values.issue.title, values.issue.description];
  const task = promptTemplate === undefined ? facts : [render(promptTemplate)];
  const { continuation, workspace } = values.run;
  const addsHistory =
    continuation && (promptTemplate === undefined || (isModel && !task[0]?.includes(continuation)));
  const step = job.runSpec?.steps[steps.find(({ id }) => id === run.stepId)?.position ?? -1];

  return [
    instructionsFile && readInstructions(resolvePath(places.repoDir, instructionsFile)),
    !isResumed && render(bootstrapPromptTemplate),
    ...task,
    job.runSpec && describeRunSpec(job.runSpec, workspace),
    addsHistory && (isModel ? `# So far\n\n${continuation}` : continuation),
    isModel && workingRules(briefing, reach, workspace),
    step?.prompt && isModel && `# Do only this step now: ${step.name}`,
    render(step?.prompt),
  ]
    .filter(Boolean)
    .join('\n\n');
}

export function readInstructions(file: string): string {
  if (isPointerFile(file)) {
    const remedy = 'fetch its content with `git lfs pull`, or commit the text itself';
    throw new ReeveError('refused', `instructionsFile ${file} is only a Git LFS pointer; ${remedy}`);
  }
  try {
    const refusal = (fault: string) => new ReeveError('refused', `instructionsFile ${file} ${fault}`);
    return decodeText(readFileSync(file), refusal).trimEnd();
  } catch (error) {
    if (error instanceof ReeveError) throw error;
    throw new ReeveError(
      'refused',
      `cannot read instructionsFile (${messageOf(error)}); add the file, or correct the path`,
    );
  }
}
