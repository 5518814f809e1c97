import * as z from 'zod';
import { all, number, text, texts, textsOrNull, times } from './fields.ts';
import { ITEMS, REMEDY } from './items.ts';

const attempt = z.object({
  ...texts('callId', 'status'),
  ...textsOrNull('runId', 'error', 'correlationId', 'responsePreview'),
  number,
  ...times('startedAt', 'endedAt'),
});

const payload = z.object({ text, file: text.nullable(), truncated: z.boolean() });
const allowance = z.object({ used: number, limit: number.nullable() });

/** The list items that have more to them when asked for by name. */
export const DESCRIBED = {
  issue: ITEMS.issues.extend({
    outlook: z.object({ ...texts('situation', 'why', 'next'), needsPerson: z.boolean() }),
    remedy: REMEDY.nullable(),
    description: text,
    ...textsOrNull('file', 'nextAction'),
    checks: z
      .array(z.object({ command: text, failure: text.nullable() }))
      .describe("Its project's checks, as they last ran."),
    ...all(z.array(ITEMS.issues), 'blockers', 'children'),
    runs: z.array(ITEMS.runs),
    steps: z.array(ITEMS.steps),
    calls: z.array(ITEMS.calls),
    comments: z.array(ITEMS.comments),
    events: z.array(ITEMS.events),
  }),
  agent: ITEMS.agents.extend({
    completion: text,
    ...all(number, 'maxConcurrentRuns', 'timeoutSec'),
    openIssues: z.array(ITEMS.issues),
    queuedWakes: z.array(ITEMS.wakes),
    sessions: z.array(ITEMS.sessions),
    runs: z.array(ITEMS.runs),
  }),
  run: ITEMS.runs.extend({
    ...texts('detail', 'host'),
    ...textsOrNull('stopRequest', 'stdoutExcerpt', 'stderrExcerpt', 'failureClass'),
    filesWritten: z.array(text).nullable(),
    ...times('deadlineAt'),
  }),
  job: ITEMS.jobs.extend({
    ...textsOrNull('objective'),
    costUsd: number.nullable(),
    budgets: z.object(
      all(allowance, 'maxRuns', 'maxSteps', 'maxToolCalls', 'maxWallclockMinutes', 'maxCostUsd'),
    ),
    runs: z.array(ITEMS.runs),
    steps: z.array(ITEMS.steps),
    calls: z.array(ITEMS.calls),
    earlierAttempts: z.array(attempt),
    checkpoints: z.array(ITEMS.checkpoints),
    approvals: z.array(ITEMS.approvals),
    artifacts: z.array(ITEMS.artifacts),
    timeline: z.array(ITEMS.events),
    cut: z.array(text).describe('The lists that have older records than are given.'),
  }),
  call: ITEMS.calls.extend({
    ...textsOrNull('issue', 'step', 'next'),
    args: payload,
    response: payload.nullable(),
    attempts: z.array(attempt),
  }),
  project: ITEMS.projects.extend({
    ...all(z.array(text), 'setup', 'checks', 'protectedPaths', 'reviewers'),
    openIssues: z.array(ITEMS.issues),
  }),
  routine: ITEMS.routines.extend({
    ...texts('catchUp', 'overlap', 'title'),
    slots: z.array(z.object({ ...times('at'), outcome: text, ...textsOrNull('issue') })),
    openIssues: z.array(ITEMS.issues),
  }),
};
