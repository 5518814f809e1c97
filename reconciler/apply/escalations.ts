import type { Tx } from '../../state/store.ts';
import { issues, isWorkable } from '../../state/tables/issues.ts';
import type { Job } from '../../state/tables/jobs.ts';
import type { Escalation } from '../rules/receipts.ts';
import { resumeWith } from '../rules/recover.ts';
import { blockIssue } from './issues.ts';
import { currentStep, endStep } from './steps.ts';

/** Ends the step in hand, and blocks the issue if a person is to be asked. The run is left to end by itself. */
export async function escalate(
  tx: Tx,
  job: Job,
  runId: string | null,
  { asksPerson, reason }: Escalation,
): Promise<void> {
  const step = await currentStep(tx, job, runId);
  if (step) await endStep(tx, { step, status: asksPerson ? 'blocked' : 'failed', reason });
  const issue = asksPerson ? await issues.find(tx, job.issue) : null;
  if (!issue || !isWorkable(issue.status)) return;
  const comment = `Blocked because ${reason}\n${resumeWith(issue.name)}`;
  await blockIssue(tx, { issue: issue.name, reason, comment, byRun: issue.executionRunId ?? undefined });
}
