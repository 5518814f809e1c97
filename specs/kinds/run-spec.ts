import * as z from 'zod';
import { DEFAULT_MAX_RUNS } from '../defaults.ts';
import { MAX_DURATION_SEC } from '../limits.ts';
import {
  commandLine,
  count,
  fault,
  filledText,
  given,
  name,
  template,
  toolName,
  usd,
  workspacePath,
} from './fields.ts';

const constraints = z.strictObject({
  mustCiteSources: z.boolean().default(true).describe('Tells the agent to cite its sources.'),
  noDuplicateExternalActions: z
    .boolean()
    .default(true)
    .describe("true replays a finished call's receipt. false records the call but runs it again."),
  allowedDomains: z.array(filledText).default([]).describe('The domains that calls may reach. Empty: any.'),
  forbiddenActions: z.array(filledText).default([]).describe('The tools that the job may not call.'),
});

const budgets = z.strictObject({
  maxWallclockMinutes: z
    .number()
    .positive()
    .max(MAX_DURATION_SEC / 60)
    .default(90)
    .describe('Minutes of running time, added up across runs.'),
  maxSteps: count(1).default(50).describe('Steps in the job.'),
  maxToolCalls: count(0).default(250).describe('Tool calls in the job.'),
  maxRetriesPerToolCall: count(0).default(5).describe('Retries of one failed call.'),
  maxSameErrorRepeats: count(1).default(3).describe('Times that one error may repeat.'),
  maxRuns: count(1).default(DEFAULT_MAX_RUNS).describe('Runs of the job, retries included.'),
  maxCostUsd: usd.optional().describe('Cost of the job in US dollars. No limit if left out.'),
});

const escalation = z.strictObject({
  askHumanOnAmbiguousRecipient: z.boolean().default(true).describe('Asks when a recipient is unclear.'),
  askHumanOnAuthFailure: z.boolean().default(true).describe('Asks when a login or key is refused.'),
  askHumanOnRepeatedFailures: z.boolean().default(true).describe('Asks when the same failure repeats.'),
});

const artifacts = z.strictObject({
  workspaceDir: filledText
    .optional()
    .describe('The folder, relative to the repository, for job workspaces. Default: in the state folder.'),
  expectedOutputs: z
    .array(workspacePath)
    .default([])
    .describe('Files, by path or glob, that must be in the workspace before the issue is done.'),
});

const namedCondition = z
  .strictObject({
    name: name.describe('Names the condition. Alone, it is a marker that the agent checkpoints.'),
    file: workspacePath
      .optional()
      .describe('Met when this file, or one that matches this glob, is in the workspace.'),
    tool: toolName.optional().describe('Met when a call of this Tool has succeeded.'),
    command: commandLine.optional().describe('Met when this command exits 0.'),
  })
  .refine(
    ({ file, tool, command }) => given(file, tool, command) <= 1,
    fault('must have at most one of file, tool and command', { hint: 'write one condition for each' }),
  );

export type StopCondition = z.output<typeof namedCondition>;

const stopCondition = z
  .union([name, namedCondition])
  .transform((condition): StopCondition => (typeof condition === 'string' ? { name: condition } : condition));

const step = z
  .strictObject({
    name: name.describe('Names the step, uniquely within the RunSpec.'),
    phase: filledText.optional().describe("The phase that the step belongs to. Default: the step's name."),
    run: commandLine.optional().describe('A command to run. It runs again if it was cut off.'),
    tool: toolName.optional().describe('A Tool to call through the ledger.'),
    args: z.record(z.string(), z.json()).optional().describe("The arguments of a tool step's call."),
    prompt: template.optional().describe('A prompt for the agent, with {{variables}} filled in.'),
  })
  .refine(
    ({ run, tool, prompt }) => given(run, tool, prompt) === 1,
    fault('must have exactly one of run, tool and prompt', { hint: 'a step does one thing' }),
  )
  .refine(
    ({ tool, args }) => args === undefined || tool !== undefined,
    fault('is only for a tool step', { hint: "a command's arguments go in its run list" }, ['args']),
  )
  .transform((declared) => ({ ...declared, phase: declared.phase ?? declared.name }));

function uniqueNames(entries: { name: string }[], context: z.RefinementCtx): void {
  const seen = new Set<string>();
  entries.forEach((entry, index) => {
    if (seen.has(entry.name)) {
      const advice = { code: 'duplicate-name', hint: 'give each entry its own name' } as const;
      context.addIssue(fault(`repeats the name "${entry.name}"`, advice, [index]));
    }
    seen.add(entry.name);
  });
}

export const runSpec = z.strictObject({
  objective: filledText.describe('What the job is to achieve.'),
  constraints: constraints.prefault({}).describe('What the job may not do.'),
  budgets: budgets.prefault({}).describe('Limits that add up across the runs of a job.'),
  stopConditions: z
    .array(stopCondition)
    .superRefine(uniqueNames)
    .default([])
    .describe('What must be true before the issue is done.'),
  escalation: escalation.prefault({}).describe('When to ask a person.'),
  artifacts: artifacts.prefault({}).describe('Where the job works and what it must leave.'),
  steps: z
    .array(step)
    .superRefine(uniqueNames)
    .default([])
    .describe('Steps to take in order. Without any, the agent plans its own.'),
});

export type RunSpec = z.output<typeof runSpec>;
