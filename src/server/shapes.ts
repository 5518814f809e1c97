/**
 * The answers, as the OpenAPI document describes them. Each may gain fields. The compiler checks that the
 * views give at least these, so the document cannot promise what is not sent.
 */
import * as z from 'zod';
import type { Costs } from '../views/costs.ts';
import type { IssueGraph } from '../views/graph.ts';
import type { ItemOf, ListKind } from '../views/lists.ts';
import type { FleetStatus } from '../views/status.ts';
import { HTTP_STATUS } from './protocol.ts';

const text = z.string();
const number = z.number();
const time = z.iso.datetime();

/** Fields of one type: `all(text, 'id', 'name')`. */
function all<Type extends z.ZodType, Name extends string>(type: Type, ...names: Name[]) {
  return Object.fromEntries(names.map((name) => [name, type])) as Record<Name, Type>;
}
const texts = <Name extends string>(...names: Name[]) => all(text, ...names);
const textsOrNull = <Name extends string>(...names: Name[]) => all(text.nullable(), ...names);
const times = <Name extends string>(...names: Name[]) => all(time.nullable(), ...names);

const declared = { ...texts('name', 'file'), ...times('createdAt', 'archivedAt') };

const ITEMS = {
  agents: z.object({
    ...declared,
    ...texts('status', 'adapter'),
    ...all(number, 'liveRuns', 'spentUsd'),
    budgetUsd: number.nullable(),
    ...times('nextTimerAt'),
  }),
  issues: z.object({
    ...texts('name', 'title', 'status', 'priority', 'origin'),
    ...textsOrNull('assigneeAgent', 'assigneeUser', 'parent', 'runSpec', 'routine'),
    ...textsOrNull('checkoutRunId', 'executionRunId', 'jobId'),
    wait: z.object({ ...texts('on', 'what'), ...textsOrNull('who') }).nullable(),
    ...times('createdAt', 'updatedAt', 'archivedAt'),
  }),
  runs: z.object({
    ...texts('id', 'agent', 'jobId', 'status', 'source', 'reason'),
    ...textsOrNull('issue', 'stepId', 'liveness', 'errorCode', 'error', 'revision', 'sessionId'),
    exitCode: number.nullable(),
    usage: z.object(all(number.nullable(), 'inputTokens', 'cachedInputTokens', 'outputTokens', 'costUsd')),
    ...times('createdAt', 'startedAt', 'endedAt'),
  }),
  comments: z.object({
    ...texts('id', 'issue', 'author', 'authorKind', 'body'),
    ...textsOrNull('runId'),
    ...times('createdAt'),
  }),
  wakes: z.object({
    ...texts('id', 'agent', 'taskKey', 'source', 'reason', 'detail', 'status'),
    ...textsOrNull('issue', 'runId', 'skipReason'),
    merged: number,
    ...times('notBefore', 'createdAt'),
  }),
  events: z.object({
    seq: number,
    ...times('at'),
    ...texts('type', 'message'),
    ...textsOrNull('agent', 'issue', 'runId', 'jobId'),
  }),
  jobs: z.object({
    ...texts('id', 'agent', 'status'),
    ...textsOrNull('issue', 'runSpec', 'nextAction'),
    runsUsed: number,
    ...times('createdAt'),
  }),
  steps: z.object({
    ...texts('id', 'jobId', 'name', 'phase', 'kind', 'status'),
    ...textsOrNull('runId', 'error'),
    index: number,
    ...times('startedAt', 'endedAt'),
  }),
  calls: z.object({
    ...texts('id', 'jobId', 'tool', 'status', 'sideEffect', 'idempotencyKey', 'argsPreview'),
    ...textsOrNull('runId', 'stepId', 'responsePreview', 'error', 'correlationId', 'approvalId'),
    ...all(number, 'attempt', 'replays'),
    ...times('retryAt', 'createdAt', 'startedAt', 'endedAt'),
  }),
  checkpoints: z.object({
    ...texts('id', 'jobId', 'cause'),
    ...textsOrNull('runId'),
    state: z.unknown(),
    ...times('createdAt'),
  }),
  approvals: z.object({
    ...texts('id', 'jobId', 'agent', 'question', 'status'),
    ...textsOrNull('issue', 'runId', 'decidedBy', 'note'),
    ...times('createdAt', 'decidedAt'),
  }),
  artifacts: z.object({
    ...texts('id', 'jobId', 'path'),
    ...textsOrNull('runId', 'sha256', 'description'),
    size: number.nullable(),
    ...times('createdAt'),
  }),
  notifications: z.object({
    ...texts('id', 'target', 'event', 'status', 'message'),
    ...textsOrNull('next', 'error', 'agent', 'issue', 'jobId', 'runId', 'subject'),
    attempts: number,
    ...times('dueAt', 'createdAt', 'endedAt'),
  }),
  hosts: z.object({
    ...texts('name', 'status'),
    labels: z.record(z.string(), z.string()),
    capacity: number.nullable(),
    liveRuns: number,
    ...times('leaseUntil', 'joinedAt'),
  }),
  routines: z.object({
    ...declared,
    ...texts('cron', 'timezone'),
    paused: z.boolean(),
    ...times('nextSlotAt'),
  }),
  tools: z.object({
    ...declared,
    ...texts('backend', 'onUnknown', 'approval'),
    ...textsOrNull('sideEffect', 'description'),
  }),
  runspecs: z.object({ ...declared, ...texts('objective') }),
};

const budget = z.object({ spentUsd: number, limitUsd: number.nullable(), level: text });
const counts = z.record(text, number);

export const STATUS = z.object({
  reconcilerLive: z.boolean(),
  revision: z.object({
    ...textsOrNull('applied', 'attempted'),
    ...times('appliedAt', 'attemptedAt'),
    problem: z.object({ ...texts('kind', 'message'), diagnostics: z.array(z.unknown()) }).nullable(),
  }),
  counts: z.object({
    agents: counts,
    issues: counts,
    ...all(number, 'queuedWakes', 'liveRuns', 'needsPerson'),
  }),
  spentUsd: number,
  liveRuns: z.array(ITEMS.runs),
  budgets: z.array(budget.extend(textsOrNull('agent'))),
  needsPerson: z.array(z.object({ ...texts('kind', 'why', 'next'), ...textsOrNull('name') })),
});

export const COSTS = z.object({
  days: z.array(
    z.object({
      day: z.iso.date(),
      costUsd: number,
      agents: z.array(z.object({ agent: text, costUsd: number })),
    }),
  ),
  month: text,
  fleet: budget,
  agents: z.array(budget.extend(texts('agent'))),
});

export const GRAPH = z.object({
  nodes: z.array(ITEMS.issues),
  edges: z.array(z.object({ kind: z.enum(['blocker', 'parent']), ...texts('from', 'to') })),
  truncated: z.boolean(),
});

export const RESULT = z.object({ message: text.describe('What happened, in a sentence.') });

export const FIRING = RESULT.extend({
  outcome: z.enum(['fired', 'coalesced', 'skipped']),
  issue: text.nullable(),
  isRepeat: z.boolean(),
});

export const ERROR = z.object({ error: z.object({ kind: z.enum(Object.keys(HTTP_STATUS)), message: text }) });

export function shapeOf(kind: ListKind): z.ZodType {
  return (ITEMS as Partial<Record<ListKind, z.ZodType>>)[kind] ?? z.object({});
}

type Promised = typeof ITEMS & { status: typeof STATUS; costs: typeof COSTS; graph: typeof GRAPH };
type Sent = { [K in ListKind]: ItemOf<K> } & {
  status: FleetStatus & { reconcilerLive: boolean };
  costs: Costs;
  graph: IssueGraph;
};
type Keeping<Given extends { [K in keyof Promised]: z.output<Promised[K]> }> = Given;

/**
 * Every answer by name. It does not compile if one lacks a field that its shape promises.
 * @public
 */
export type Answers = Keeping<Sent>;
