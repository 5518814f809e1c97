import { parse } from 'yaml';
import * as z from 'zod';
import { messageOf, ReeveError } from '../../../specs/errors.ts';
import { oneLine } from '../../../specs/printable.ts';
import type { Report } from './report.ts';

const status = z.enum(['backlog', 'todo', 'in_progress', 'blocked', 'in_review', 'done', 'cancelled']);
const name = z.string().regex(/^[\p{L}\p{N}][^\p{Cc}/]*$/u);

const issue = z
  .strictObject({
    status,
    started: z.boolean().optional(),
    declared: status.optional(),
    removed: z.boolean().optional(),
    origin: z.enum(['person', 'agent', 'routine']).optional(),
    agent: name.optional(),
    user: z.string().optional(),
    routine: name.optional(),
    runSpec: name.optional(),
    blockedBy: z.array(name).optional(),
  })
  .refine(({ agent, user }) => !(agent && user), 'an issue has one assignee');

const report = z.strictObject({
  version: z.literal(1),
  issues: z.record(name, issue),
  routines: z.record(name, z.strictObject({ lastSlot: z.iso.datetime() })),
});

export function parseReport(text: string): Report {
  try {
    // Checking keys takes the parser quadratic time.
    const { issues, routines } = report.parse(parse(text, { uniqueKeys: false }));
    return { issues: new Map(Object.entries(issues)), routines: new Map(Object.entries(routines)) };
  } catch (error) {
    const [first] = error instanceof z.ZodError ? error.issues : [];
    const cause = first ? `${first.path.join('.')}: ${first.message}` : messageOf(error);
    throw new ReeveError(
      'refused',
      `its file is damaged (${oneLine(cause, 200)}). Revert the commit that did it.`,
    );
  }
}
