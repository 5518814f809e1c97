import * as z from 'zod';
import { ReeveError } from '../../specs/errors.ts';
import { reportStep } from '../tools/recorded-steps.ts';
import { issueOfRun, touchIssue } from './access.ts';
import { jsonValue, message, shortText } from './inputs.ts';
import { operation } from './operation.ts';

export const step = operation({
  summary: 'Record a step of your own plan. Starting one that has already succeeded tells you so: skip it.',
  for: 'runs',
  input: z.strictObject({
    name: shortText.describe('Names the step within the job.'),
    status: z.enum(['running', 'succeeded', 'failed', 'skipped']).describe('Where it stands.'),
    phase: shortText.optional().describe('The phase that it belongs to.'),
    error: message.optional().describe('Why it failed.'),
    output: jsonValue.optional().describe('Its result, which a later run is given.'),
  }),
  perform: (report, { write }) =>
    write(async (tx, actor) => {
      await touchIssue(tx, actor, await issueOfRun(tx, actor.run));
      const recorded = await reportStep(tx, actor.run.jobId, actor.run.id, report);
      if (recorded instanceof ReeveError) return recorded;
      const { id, name, status, output } = recorded;
      return {
        message: `step ${name} is ${status === report.status ? 'recorded' : 'already recorded'} as ${status}`,
        id,
        status,
        output,
      };
    }),
});
