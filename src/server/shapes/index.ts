/** The answers, as the OpenAPI document describes them. Each may gain fields. */
import * as z from 'zod';
import { HTTP_STATUS } from '../protocol.ts';
import { all, number, text, texts, textsOrNull, times } from './fields.ts';
import { ITEMS, REMEDY, WHEREABOUTS } from './items.ts';

const budget = z.object({ spentUsd: number, limitUsd: number.nullable(), level: text });
const counts = z.record(text, number);

const need = z.object({
  ...texts('kind', 'why', 'next'),
  ...textsOrNull('name'),
  title: text.optional().describe("An issue's title."),
  remedy: REMEDY.nullish().describe('What resolves it, unless that takes a commit.'),
  work: WHEREABOUTS.optional().describe('Of an issue with a project.'),
  behind: z
    .object({ count: number, issues: z.array(text) })
    .optional()
    .describe('The other issues that wait for it: how many, and the nearest.'),
});

export const STATUS = z.object({
  reconcilerLive: z.boolean(),
  ...times('lastPassAt'),
  revision: z.object({
    ...textsOrNull('branch', 'applied', 'attempted', 'trustedKeys', 'signer'),
    ...times('appliedAt', 'attemptedAt'),
    problem: z.object({ ...texts('kind', 'message'), diagnostics: z.array(z.unknown()) }).nullable(),
  }),
  counts: z.object({
    agents: counts,
    issues: counts,
    ...all(number, 'queuedWakes', 'liveRuns', 'needsPerson', 'waiting'),
  }),
  spentUsd: number,
  liveRuns: z.array(ITEMS.runs),
  budgets: z.array(budget.extend(textsOrNull('agent'))),
  needsPerson: z.array(need),
  waiting: z.array(need).describe('What holds work up, and needs no person yet.'),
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

export const DIFF = WHEREABOUTS.extend({
  ...texts('issue', 'project', 'patch'),
  truncated: z.boolean().describe('The patch is not all of the change.'),
});

export const RESULT = z.object({ message: text.describe('What happened, in a sentence.') });

export const FIRING = RESULT.extend({
  outcome: z.enum(['fired', 'coalesced', 'skipped']),
  issue: text.nullable(),
  isRepeat: z.boolean(),
});

export const ERROR = z.object({ error: z.object({ kind: z.enum(Object.keys(HTTP_STATUS)), message: text }) });
