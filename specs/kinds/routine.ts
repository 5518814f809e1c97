import * as z from 'zod';
import { whyNotCron } from '../cron.ts';
import { didYouMean } from '../suggest.ts';
import { zonesMeantBy } from '../zone-abbreviations.ts';
import { count, fault, given } from './fields.ts';
import { issueTemplate } from './issue.ts';
import { webhook } from './webhook.ts';

const cron = z
  .string()
  .max(1000, { abort: true })
  .overwrite((expression) => expression.trim().replace(/\s+/g, ' '))
  .superRefine((expression, context) => {
    const cause = whyNotCron(expression);
    if (cause === undefined) return;
    const hint = 'write minute, hour, day of month, month and day of week, such as "0 2 * * *"';
    context.addIssue(fault(`is not a schedule: ${cause}`, { hint }));
  });

/** Making a formatter is slow, and a repository uses few zones. */
const knownZones = new Set(['UTC']);

const timezone = z.string().superRefine((timeZone, context) => {
  if (knownZones.has(timeZone)) return;
  try {
    new Intl.DateTimeFormat('en', { timeZone });
    knownZones.add(timeZone);
  } catch {
    const meant = zonesMeantBy(timeZone);
    const hint =
      (meant ? undefined : didYouMean(timeZone, Intl.supportedValuesOf('timeZone'))) ??
      `use an IANA name, such as ${meant ?? 'Europe/Paris'}`;
    context.addIssue(fault('is not a known time zone', { hint }));
  }
});

export const routineSpec = z
  .strictObject({
    cron: cron
      .optional()
      .describe(
        'Five cron fields, six with seconds first, or a shorthand such as "@daily". Required unless there is a webhook.',
      ),
    timezone: timezone.default('UTC').describe('The IANA time zone in which cron is read.'),
    catchUp: z
      .enum(['latest', 'none', 'all'])
      .default('latest')
      .describe('Which of the slots missed during downtime still make an issue.'),
    maxCatchUp: count(1, 1000).default(10).describe('The most missed slots that catchUp: all makes up for.'),
    overlap: z
      .enum(['coalesce', 'skip', 'allow'])
      .default('coalesce')
      .describe('What a slot does while an earlier issue of the Routine is queued or running.'),
    paused: z.boolean().default(false).describe('Makes no issues.'),
    webhook: webhook.optional().describe('Lets a signed POST to /hooks/routines/NAME fire it too.'),
    maxChain: count(1, 1_000_000)
      .optional()
      .describe(
        "How many deliveries in a row may each follow closely on one of the Routine's own runs. Left out: 20.",
      ),
    issue: issueTemplate.describe('The issue that each slot makes.'),
  })
  .refine(
    (routine) => given(routine.cron, routine.webhook) > 0,
    fault('must have cron, webhook or both', { hint: 'add a schedule, such as cron: "@daily"' }),
  );

export type RoutineSpec = z.output<typeof routineSpec>;
