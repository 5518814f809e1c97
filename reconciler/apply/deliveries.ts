import { oneLine } from '../../specs/printable.ts';
import type { Tx } from '../../state/store.ts';
import { openCallsOf } from '../../state/tables/calls.ts';
import { issues } from '../../state/tables/issues.ts';
import { jobDeliveries, projectPolls } from '../../state/tables/job-deliveries.ts';
import { type Job, jobs } from '../../state/tables/jobs.ts';
import { runs } from '../../state/tables/runs.ts';
import type { Change } from '../actions.ts';
import { receiptByVerdict } from '../rules/receipts.ts';
import { storeReceipt } from './calls.ts';
import { addComment, REEVE } from './comments.ts';

/** The run gives its checkout up, as it does when it hands an issue on with no project. */
export async function requestDelivery(tx: Tx, { issue: name, request, reason }: Change<'request_delivery'>) {
  const { jobId } = await issues.get(tx, name);
  await issues.update(tx, name, { checkoutRunId: null, updatedAt: tx.now });
  await jobDeliveries.update(tx, jobId, { request, tries: 0, problem: null, retryAt: null });
  const message = `the work on ${name} is to be delivered: ${reason}`;
  await tx.emit({ type: 'delivery.requested', issue: name, jobId, runId: request.runId, message });
}

/** Without a `reason` it is bookkeeping, and the action that goes with it tells the news. */
export async function noteDelivery(
  tx: Tx,
  { jobId, changes, reason }: Change<'note_delivery'>,
): Promise<void> {
  const job = await jobs.get(tx, jobId);
  const { issue, project } = job;
  await jobDeliveries.update(tx, jobId, changes);
  if (changes.pullRequest) await settleOpening(tx, job);
  if (changes.pushed && project !== null && !(await projectPolls.find(tx, project)))
    await projectPolls.insert(tx, { project, polledAt: 0, memory: null });
  if (reason)
    await tx.emit({ type: 'delivery.news', issue, jobId, message: `delivery of ${issue}: ${reason}` });
}

/** A pull request that has been seen was opened, whatever became of the call. */
async function settleOpening(tx: Tx, job: Job): Promise<void> {
  const call = (await openCallsOf(tx, [job.id])).find(({ tool }) => tool === 'reeve:pull-request');
  if (call) await storeReceipt(tx, call, receiptByVerdict(call, 'happened', 'verify', tx.now), job);
}

/** The run has fallen short after all, so the issue is recovered like any that was left in progress. */
export async function returnWork(tx: Tx, { issue, runId, reason }: Change<'return_work'>): Promise<void> {
  const error = `its work was not delivered: ${oneLine(reason, 300)}`;
  await runs.update(tx, runId, { errorCode: 'undelivered', error, liveness: 'no_progress' });
  await addComment(tx, issue, REEVE, `This work was not delivered. Mend it, and finish again.\n\n${reason}`);
  await tx.emit({ type: 'delivery.news', issue, runId, message: `delivery of ${issue}: ${error}` });
}
