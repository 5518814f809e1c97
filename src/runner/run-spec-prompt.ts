import type { RunSpec, StopCondition } from '../../specs/kinds/run-spec.ts';

/** A RunSpec in words. Most of it is enforced anyway, but an agent that knows the rules wastes fewer runs. */
export function describeRunSpec(spec: RunSpec, workspace: string): string {
  const { objective, constraints, budgets, stopConditions, escalation, artifacts } = spec;
  const list = (label: string, items: string[]) => items.length > 0 && `${label}: ${items.join(', ')}.`;
  const rules = [
    `Keep your files in ${workspace}.`,
    list('It must hold these files when you finish', artifacts.expectedOutputs),
    list('The work is done only when', stopConditions.map(describeCondition)),
    constraints.mustCiteSources && 'Cite the source of every claim.',
    constraints.noDuplicateExternalActions && 'Never repeat an outside effect that has a receipt.',
    list('Reach only these domains', constraints.allowedDomains),
    list('These actions are forbidden', constraints.forbiddenActions),
    escalation.askHumanOnAmbiguousRecipient
      ? 'If it is unclear whom something is for, do not guess: block the issue and ask.'
      : 'If it is unclear whom something is for, do not guess: fail the step.',
    `The whole job may take ${budgets.maxWallclockMinutes} minutes, ${budgets.maxSteps} steps and ${budgets.maxToolCalls} tool calls.`,
  ];
  return [`Objective: ${objective}`, ...rules.filter(Boolean).map((rule) => `- ${rule}`)].join('\n');
}

function describeCondition({ name, file, tool, command }: StopCondition): string {
  if (file) return `${file} exists`;
  if (tool) return `a call of ${tool} has succeeded`;
  return command ? `\`${command.join(' ')}\` exits 0` : `you have checkpointed {"${name}": true}`;
}
