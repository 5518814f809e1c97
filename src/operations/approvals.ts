import * as z from 'zod';
import { decideApproval, requestApproval } from '../../reconciler/apply/approvals.ts';
import { ReeveError } from '../../specs/errors.ts';
import { approvals, approvalsOfJob } from '../../state/tables/approvals.ts';
import { unsentApprovals } from '../../state/tables/waits.ts';
import { issueOfRun, takeIssue } from './access.ts';
import { message, reference } from './inputs.ts';
import { operation } from './operation.ts';

export const request = operation({
  summary: 'Ask a person to approve something, then end your run. You are woken with the decision.',
  for: 'runs',
  isReport: true,
  input: z.strictObject({ message: message.describe('What is to be approved.') }),
  perform: ({ message: question }, { write }) =>
    write(async (tx, { run }) => {
      const pending = (await approvalsOfJob(tx, run.jobId)).filter(({ status }) => status === 'pending');
      const issue = await issueOfRun(tx, run);
      if (issue && pending.length === 0) await takeIssue(tx, run, issue);
      const id =
        pending.find((approval) => approval.question === question)?.id ??
        (await requestApproval(tx, {
          agent: run.agent,
          jobId: run.jobId,
          runId: run.id,
          issue: issue?.name ?? null,
          question,
        }));
      return { message: `${id} waits for a person`, id, status: 'pending' };
    }),
});

function decision(status: 'approved' | 'rejected', summary: string) {
  return operation({
    summary,
    for: 'operators',
    input: z.strictObject({
      id: reference.describe("The approval's id."),
      message: message.optional().describe('A note for the agent.'),
    }),
    perform: ({ id, message: note = null }, { write }) =>
      write(async (tx, { name }) => {
        const approval = await approvals.get(tx, id);
        // A call that was approved and then never made is open to a decision again.
        const isUnsent = (await unsentApprovals(tx)).some((unsent) => unsent.id === id);
        if (approval.status === 'pending' || isUnsent)
          await decideApproval(tx, approval, { status, decidedBy: name, note });
        else if (approval.status !== status)
          throw new ReeveError('conflict', `${id} is already ${approval.status}.`);
        return { message: `${id} is ${status}`, id, status };
      }),
  });
}

export const approve = decision('approved', 'Approve a request, and wake its agent.');
export const reject = decision('rejected', 'Reject a request, and wake its agent.');
