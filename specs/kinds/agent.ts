import * as z from 'zod';
import { isModelAdapter, isRemoteAdapter } from '../adapter-types.ts';
import { adapterConfig, localFields } from './adapter.ts';
import {
  count,
  fault,
  filledText,
  monthlyBudget,
  name,
  seconds,
  template,
  text,
  toolName,
} from './fields.ts';
import { isolation } from './isolation.ts';

const heartbeatFields = {
  enabled: z.boolean().default(true).describe('Allows timer wakes.'),
  intervalSec: seconds.default(0).describe('Seconds between timer wakes. 0 means no timer.'),
  wakeOnAssignment: z.boolean().default(true).describe('Wakes when an issue is assigned to the agent.'),
  wakeOnOnDemand: z.boolean().default(true).describe('Wakes when a person asks.'),
  wakeOnAutomation: z.boolean().default(true).describe('Wakes for recovery and other automatic reasons.'),
  wakeWhenIdle: z.boolean().default(false).describe('Lets the timer wake a model agent with no open work.'),
};

const fields = {
  adapter: adapterConfig.describe('How the agent is run.'),
  heartbeat: z.strictObject(heartbeatFields).prefault({}).describe('What wakes the agent.'),
  promptTemplate: template.optional().describe('The prompt of each run, with {{variables}} filled in.'),
  bootstrapPromptTemplate: template
    .optional()
    .describe('Legacy: text put before the first prompt of a new agent session.'),
  instructionsFile: filledText
    .optional()
    .describe('A file of standing instructions, relative to the repository.'),
  completion: z
    .enum(['exit', 'report'])
    .optional()
    .describe(
      'exit: a successful run finishes its issue (the default for process and http). report: the agent says when it is done.',
    ),
  maxConcurrentRuns: count(1, 10_000).default(1).describe('How many runs the agent may have at once.'),
  autoRecover: z
    .boolean()
    .default(true)
    .describe('Retries a stranded issue once. false blocks it at once, for work that is unsafe to repeat.'),
  paused: z.boolean().default(false).describe('Starts no new runs of this agent.'),
  tools: z
    .array(toolName)
    .overwrite((names) => [...new Set(names)].sort())
    .default([])
    .describe('The Tools that the agent may call. Tool/name allows one tool of an MCP server.'),
  hostSelector: z
    .record(filledText, text)
    .optional()
    .describe('With PostgreSQL: the labels that a host must have to run the agent.'),
  project: name.optional().describe('The Project of those of its issues that name none.'),
  budget: monthlyBudget.optional().describe("A limit on the agent's spending."),
  isolation,
};

const BEYOND_REACH = fault(
  'cannot confine an agent that runs on another machine',
  { hint: 'remove it, and confine the agent where it runs' },
  ['isolation'],
);

export const agentSpec = z
  .strictObject(fields)
  .refine((agent) => !(agent.isolation && isRemoteAdapter(agent.adapter)), BEYOND_REACH)
  .transform(({ isolation, ...agent }) => ({
    ...agent,
    ...(isolation ? { isolation } : {}),
    completion: agent.completion ?? (isModelAdapter(agent.adapter) ? 'report' : 'exit'),
  }));

export type AgentSpec = z.output<typeof agentSpec>;

/** A field that stays absent when it is left out. */
function unset<Inner extends z.ZodType>(field: z.ZodDefault<Inner>) {
  return field
    .unwrap()
    .optional()
    .describe(field.description ?? '');
}

export const agentDefaults = z.strictObject({
  adapter: z
    .strictObject({
      cwd: unset(localFields.cwd),
      env: unset(localFields.env),
      timeoutSec: unset(localFields.timeoutSec),
      silenceSec: localFields.silenceSec,
      graceSec: unset(localFields.graceSec),
    })
    .optional()
    .describe('Settings for each adapter that has them. env is merged variable by variable.'),
  heartbeat: z
    .strictObject({
      enabled: unset(heartbeatFields.enabled),
      intervalSec: unset(heartbeatFields.intervalSec),
      wakeOnAssignment: unset(heartbeatFields.wakeOnAssignment),
      wakeOnOnDemand: unset(heartbeatFields.wakeOnOnDemand),
      wakeOnAutomation: unset(heartbeatFields.wakeOnAutomation),
      wakeWhenIdle: unset(heartbeatFields.wakeWhenIdle),
    })
    .optional()
    .describe('What wakes an agent.'),
  promptTemplate: fields.promptTemplate,
  instructionsFile: fields.instructionsFile,
  completion: fields.completion,
  maxConcurrentRuns: unset(fields.maxConcurrentRuns),
  autoRecover: unset(fields.autoRecover),
  budget: fields.budget,
  isolation,
});

export type AgentDefaults = z.output<typeof agentDefaults>;
