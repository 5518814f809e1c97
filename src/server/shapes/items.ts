import * as z from 'zod';
import { all, number, text, texts, textsOrNull, times } from './fields.ts';

const declared = { ...texts('name', 'file'), ...times('createdAt', 'archivedAt') };

export const WHEREABOUTS = z.object({
  branch: text.nullable().describe('Null until something is pushed.'),
  pullRequest: z.object({ number, url: text, state: z.enum(['open', 'merged', 'closed']) }).nullable(),
  clone: text.nullable().describe("The path of the job's clone, if this host has it."),
});

export const ITEMS = {
  agents: z.object({
    ...declared,
    ...texts('status', 'adapter'),
    hold: z
      .object({
        ...texts('why', 'next', 'cause'),
        needsPerson: z.boolean(),
        ...textsOrNull('host'),
        ...times('since', 'until', 'probeAt'),
      })
      .nullable()
      .describe('Why it starts no run, on every host or on the one named.'),
    pausedByOperator: z.boolean().describe('The pause that `resume` lifts, as against one in git.'),
    ...all(number, 'liveRuns', 'spentUsd'),
    budgetUsd: number.nullable(),
    ...times('nextTimerAt'),
  }),
  issues: z.object({
    ...texts('name', 'title', 'status', 'priority', 'origin'),
    ...textsOrNull('assigneeAgent', 'assigneeUser', 'parent', 'runSpec', 'routine'),
    ...textsOrNull('checkoutRunId', 'executionRunId', 'jobId', 'project'),
    ...WHEREABOUTS.shape,
    wait: z.object({ ...texts('on', 'what'), ...textsOrNull('who') }).nullable(),
    repeatRisk: z
      .string()
      .nullable()
      .describe('`restored` or `no_recovery`: why only `issue_retry` lets it run again.'),
    need: z
      .object({ kind: text, name: text.nullable() })
      .nullish()
      .describe('In the list of issues: the entry of `needsPerson` that it is, or waits for.'),
    ...times('createdAt', 'updatedAt', 'archivedAt'),
  }),
  runs: z.object({
    ...texts('id', 'agent', 'jobId', 'status', 'source', 'reason'),
    ...textsOrNull('issue', 'stepId', 'liveness', 'errorCode', 'error', 'summary', 'revision', 'sessionId'),
    exitCode: number.nullable(),
    refusedHosts: z.array(z.object(texts('host', 'allow'))),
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
    ...textsOrNull('cron'),
    ...texts('timezone'),
    paused: z.boolean(),
    ...times('nextSlotAt'),
  }),
  tools: z.object({
    ...declared,
    ...texts('backend', 'onUnknown', 'approval'),
    ...textsOrNull('sideEffect', 'description'),
  }),
  runspecs: z.object({ ...declared, ...texts('objective') }),
  projects: z.object({
    ...declared,
    ...texts('repo'),
    ...textsOrNull('base', 'forge'),
    ...times('polledAt'),
    problem: text.nullable().describe('Why the last look at its remote or forge failed.'),
  }),
};

export const REMEDY = z.discriminatedUnion('type', [
  z.object({ type: z.literal('resolve'), ...texts('call') }),
  z.object({ type: z.literal('decide'), ...texts('approval', 'question'), ...textsOrNull('call') }),
  z.object({ type: z.enum(['retry', 'review']), ...texts('issue') }),
  z.object({ type: z.literal('answer'), ...texts('issue', 'question') }),
  z.object({ type: z.literal('wake'), ...texts('issue', 'agent') }),
  z.object({ type: z.literal('reopen'), ...texts('blocker') }),
  z.object({ type: z.literal('resend'), ...texts('target') }),
]);
