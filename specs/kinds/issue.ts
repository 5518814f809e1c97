import * as z from 'zod';
import { ISSUE_STATUSES, PRIORITIES } from '../issue-words.ts';
import { isMapping } from '../mapping.ts';
import { fault, filledText, name, text } from './fields.ts';

const issueStatus = z.enum(ISSUE_STATUSES);

export type IssueStatus = z.output<typeof issueStatus>;

export const priority = z.enum(PRIORITIES);

export type Priority = z.output<typeof priority>;

/** The fields that a declared issue shares with those that a Routine makes. */
export const issueTemplate = z
  .strictObject({
    title: filledText.describe('What is to be done, in one line.'),
    description: text.default('').describe('The details.'),
    priority: priority.default('medium').describe("Orders an agent's waiting work, before age does."),
    assigneeAgent: name.optional().describe('The Agent that owns the issue.'),
    assigneeUser: filledText.optional().describe('The person who owns the issue. It is tracked, never run.'),
    parent: name.optional().describe('The Issue that this one is part of. A parent is not a dependency.'),
    runSpec: name.optional().describe("The RunSpec of the issue's job."),
    project: name
      .optional()
      .describe("The Project to change. Its parent's, or else its agent's, if left out."),
  })
  .refine((issue) => issue.assigneeAgent === undefined || issue.assigneeUser === undefined, {
    ...fault(
      'cannot be set together with assigneeAgent',
      { code: 'two-assignees', hint: 'an issue has one assignee; remove one of the two' },
      ['assigneeUser'],
    ),
    when: ({ value }) => isMapping(value),
  });

export const issueSpec = issueTemplate
  .safeExtend({
    status: issueStatus
      .default('todo')
      .describe('Takes effect when the declared value changes. Otherwise the runtime owns the status.'),
    blockedBy: z
      .array(name)
      .overwrite((names) => [...new Set(names)].sort())
      .default([])
      .describe('The Issues that must be done before this one runs.'),
  })
  .refine(
    (issue) => issue.status !== 'in_progress' || (issue.assigneeAgent ?? issue.assigneeUser) !== undefined,
    fault('cannot be in_progress without an assignee', { hint: 'assign the issue, or use todo' }, ['status']),
  );

export type IssueSpec = z.output<typeof issueSpec>;
