import * as z from 'zod';
import { storeReceipt } from '../../reconciler/apply/calls.ts';
import { restoreWake } from '../../reconciler/apply/settling.ts';
import { converge } from '../../reconciler/enforce.ts';
import { observeIssue } from '../../reconciler/observe.ts';
import { followCalls } from '../../reconciler/rules/open-calls.ts';
import { receiptByVerdict } from '../../reconciler/rules/receipts.ts';
import { ReeveError } from '../../specs/errors.ts';
import { calls } from '../../state/tables/calls.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { storePayload } from '../system/payloads.ts';
import { message, reference } from './inputs.ts';
import { operation } from './operation.ts';

export const resolveCall = operation({
  summary: 'Say whether the effect of an unknown call happened.',
  for: 'operators',
  input: z.strictObject({
    call: reference.describe("The call's id."),
    as: z
      .enum(['succeeded', 'failed'])
      .describe('succeeded: it happened, and is never sent again. failed: it did not, and may be.'),
    response: message.optional().describe('The response to hand to the agent, if it succeeded.'),
  }),
  perform: (input, { write, places }) =>
    write(async (tx, { name }) => {
      const call = await calls.get(tx, input.call);
      const { id, status } = call;
      if (status === input.as && call.resolvedBy)
        return { message: `${id} is already resolved as ${status}`, id, status };
      if (status !== 'unknown')
        throw new ReeveError('conflict', `${id} is ${status}. Only an unknown call can be resolved.`);

      const job = await jobs.get(tx, call.jobId);
      const receipt = receiptByVerdict(call, input.as === 'succeeded' ? 'happened' : 'absent', name, tx.now);
      const response = input.response === undefined ? {} : { response: storePayload(places, input.response) };
      await storeReceipt(tx, call, { ...receipt, ...response, tries: 0 }, job);
      const { issue } = job;
      if (issue) await converge(tx, async (db) => followCalls(await observeIssue(db, issue)));
      else await restoreWake(tx, job);
      const then =
        input.as === 'succeeded' ? 'It will not be sent again' : 'It is sent again when its job next asks';
      return { message: `${id} is resolved as ${input.as}. ${then}.`, id, status: input.as };
    }),
});
