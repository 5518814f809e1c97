import type { Tx } from '../../state/store.ts';
import { type Issue, issues } from '../../state/tables/issues.ts';
import { openDelivery } from '../../state/tables/job-deliveries.ts';
import { insertJob, type Job, jobs } from '../../state/tables/jobs.ts';
import { findResource } from '../../state/tables/resources.ts';
import type { Run } from '../../state/tables/runs.ts';
import { projectOf } from '../project-of.ts';
import { setStatus } from './issues.ts';
import { declareSteps } from './steps.ts';

/** The issue's current job, or a new one. A job freezes its RunSpec and chooses its project here, at its first run. */
export async function openJob(tx: Tx, agent: string, issue: Issue | null): Promise<Job> {
  const current = await jobs.find(tx, issue?.jobId ?? null);
  if (current) return current;
  const declared = await findResource(tx, 'RunSpec', issue?.runSpec ?? null);
  const project = issue && (await projectOf(tx, issue, agent));
  const job = await insertJob(tx, {
    id: tx.newId('job'),
    issue: issue?.name ?? null,
    agent,
    runSpecName: declared?.name ?? null,
    runSpec: declared?.spec ?? null,
    project,
    createdAt: tx.now,
  });
  if (issue && project !== null) await openDelivery(tx, job.id, issue.name);
  await declareSteps(tx, job.id, declared?.spec.steps ?? []);
  if (issue) await issues.update(tx, issue.name, { jobId: job.id });
  return job;
}

/** Makes the run the issue's live one. The caller has checked that no other is. */
export async function lockExecution(tx: Tx, issue: string, runId: string): Promise<void> {
  await issues.update(tx, issue, { executionRunId: runId, lastRunId: runId, updatedAt: tx.now });
}

/** Makes the run the issue's owner, claiming it if it is unassigned. The run holds its execution lock. */
export async function checkOut(
  tx: Tx,
  issue: Issue,
  { id, agent }: Pick<Run, 'id' | 'agent'>,
): Promise<void> {
  const reason = `checked out by ${id}`;
  await setStatus(tx, { issue: issue.name, status: 'in_progress', byRun: id, reason });
  await issues.update(tx, issue.name, { checkoutRunId: id, lastRunId: id, assigneeAgent: agent });
  if (issue.status !== 'in_progress') return;
  await tx.emit({
    type: 'issue.checkout',
    issue: issue.name,
    agent,
    runId: id,
    message: `issue ${issue.name} ${reason}`,
  });
}
