import * as z from 'zod';
import { DEFAULT_FLEET } from '../defaults.ts';
import { type AgentDefaults, agentDefaults } from './agent.ts';
import { count, filledText, monthlyBudget, seconds, usd } from './fields.ts';
import { type NotificationTarget, notificationTargets } from './notification.ts';
import { type Webhook, webhook } from './webhook.ts';

const price = z.strictObject({
  input: usd.describe('US dollars for a million input tokens.'),
  cachedInput: usd.optional().describe('The same for cached input. Default: the price of input.'),
  output: usd.describe('The same for output.'),
});

const days = z.number().positive().max(36_500);

const retention = z.strictObject({
  logsDays: days
    .default(DEFAULT_FLEET.retention.logsDays)
    .describe('Days to keep the folder of a run or call after it ends.'),
  eventsDays: days
    .default(DEFAULT_FLEET.retention.eventsDays)
    .describe('Days to keep events, past wakes and past notifications.'),
  checkoutsDays: days
    .default(DEFAULT_FLEET.retention.checkoutsDays)
    .describe("Days to keep a checkout of a remote source, or a finished job's clone, after its last use."),
  workspacesDays: days.optional().describe("Days to keep a finished job's workspace. Default: for ever."),
});

/** Written out, not inferred, because the schema takes its defaults from a value of this type. */
export interface FleetSpec {
  maxConcurrentRuns: number;
  paused: boolean;
  /** Already merged into every loaded Agent. */
  agentDefaults: AgentDefaults;
  budget?: { monthlyUsd: number };
  webhook?: Webhook;
  notifications: Record<string, NotificationTarget>;
  transientRetryDelaysSec: number[];
  maxCreatedIssues: number;
  maxIssueDepth: number;
  retention: { logsDays: number; eventsDays: number; checkoutsDays: number; workspacesDays?: number };
  sideEffectTools: string[];
  readOnlyTools: string[];
  prices: Record<string, z.output<typeof price>>;
}

export const fleetSpec = z.strictObject({
  maxConcurrentRuns: count(1, 10_000)
    .default(DEFAULT_FLEET.maxConcurrentRuns)
    .describe('How many runs may be live at once, across all agents.'),
  paused: z.boolean().default(DEFAULT_FLEET.paused).describe('Starts no new runs of any agent.'),
  agentDefaults: agentDefaults
    .default(DEFAULT_FLEET.agentDefaults)
    .describe('Values for the fields that an Agent leaves out.'),
  budget: monthlyBudget.optional().describe('A limit on the spending of all agents together.'),
  webhook: webhook.optional().describe('Lets a signed POST to /hooks/git start a sync.'),
  notifications: notificationTargets
    .default(DEFAULT_FLEET.notifications)
    .describe('Webhooks, by name, that are told when a person is needed.'),
  transientRetryDelaysSec: z
    .array(seconds)
    .max(100)
    .default(DEFAULT_FLEET.transientRetryDelaysSec)
    .describe('Seconds before each retry after a rate limit, overload or network failure.'),
  maxCreatedIssues: count(0)
    .default(DEFAULT_FLEET.maxCreatedIssues)
    .describe('How many issues agents may create, counted from the job that began the chain.'),
  maxIssueDepth: count(0, 1000)
    .default(DEFAULT_FLEET.maxIssueDepth)
    .describe('How long a chain of issues that create issues may grow.'),
  retention: retention.prefault({}).describe('How long gc keeps what finished work leaves behind.'),
  sideEffectTools: z
    .array(filledText)
    .default(DEFAULT_FLEET.sideEffectTools)
    .describe('Tools whose calls are external, whatever their names say. * matches anything.'),
  readOnlyTools: z
    .array(filledText)
    .default(DEFAULT_FLEET.readOnlyTools)
    .describe('Tools whose calls are read-only, unless sideEffectTools lists them too.'),
  prices: z
    .record(z.string(), price)
    .default(DEFAULT_FLEET.prices)
    .describe('Prices by model, for programs that report no cost. The name default covers any other model.'),
}) satisfies z.ZodType<FleetSpec>;
