/**
 * The answers, as the OpenAPI document describes them. Each may gain fields. The compiler checks that the
 * views give exactly these, so the document neither promises what is not sent nor omits what is.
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
    pausedByOperator: z.boolean().describe('The pause that `resume` lifts, as against one in git.'),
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
    ...textsOrNull('issue', 'stepId', 'liveness', 'errorCode', 'error', 'summary', 'revision', 'sessionId'),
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
    output: z.unknown(),
    ...times('startedAt', 'endedAt'),
  }),
  calls: z.object({
    ...texts('id', 'jobId', 'tool', 'status', 'sideEffect', 'idempotencyKey', 'argsPreview'),
    ...textsOrNull(
      'runId',
      'stepId',
      'responsePreview',
      'error',
      'correlationId',
      'approvalId',
      'resolvedBy',
    ),
    ...all(number, 'attempt', 'replays'),
    ...times('retryAt', 'createdAt', 'startedAt', 'endedAt'),
  }),
  checkpoints: z.object({
    ...texts('id', 'jobId', 'cause'),
    ...textsOrNull('runId'),
    state: z.unknown(),
    position: z.object({
      ...textsOrNull('phase', 'lastCallId'),
      stepIndex: number.nullable(),
      ...all(z.array(text), 'remainingPhases', 'artifacts'),
    }),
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
  sessions: z.object({
    ...texts('sessionId', 'agent', 'taskKey', 'adapterType'),
    ...textsOrNull('model', 'cwd', 'host', 'lastRunId'),
    ...times('updatedAt'),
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

const remedy = z.discriminatedUnion('type', [
  z.object({ type: z.literal('resolve'), ...texts('call') }),
  z.object({ type: z.literal('decide'), ...texts('approval', 'question'), ...textsOrNull('call') }),
  z.object({ type: z.enum(['retry', 'review']), ...texts('issue') }),
  z.object({ type: z.literal('answer'), ...texts('issue', 'question') }),
  z.object({ type: z.literal('wake'), ...texts('issue', 'agent') }),
  z.object({ type: z.literal('reopen'), ...texts('blocker') }),
]);

const need = z.object({
  ...texts('kind', 'why', 'next'),
  ...textsOrNull('name'),
  title: text.optional().describe("An issue's title."),
  remedy: remedy.nullish().describe('What resolves it, unless that takes a commit.'),
});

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
  needsPerson: z.array(need),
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
  return ITEMS[kind];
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

/** The names of the fields, at any depth, that `Given` has and `Shape` does not. */
type Extra<Given, Shape> = unknown extends Shape
  ? never
  : Given extends readonly (infer Item)[]
    ? Extra<Item, Extract<Shape, unknown[]>[number]>
    : Given extends object
      ? {
          [F in keyof Given]-?: [FieldOf<Shape, F>] extends [never] ? F : Extra<Given[F], FieldOf<Shape, F>>;
        }[keyof Given]
      : never;
type FieldOf<Shape, F> = Shape extends object ? (F extends keyof Shape ? Shape[F] : never) : never;
type None<Fields extends never> = Fields;

/**
 * It does not compile if an answer has a field that its shape leaves out. The error names the field.
 * @public
 */
export type Undocumented = None<Extra<Sent, { [K in keyof Promised]: z.output<Promised[K]> }>>;
