import { checkOut, lockExecution, openJob } from '../../reconciler/apply/locks.ts';
import { observeIssue } from '../../reconciler/observe.ts';
import { whyNoRun, whySpent } from '../../reconciler/rules/start.ts';
import { ReeveError } from '../../specs/errors.ts';
import type { Snapshot, Tx } from '../../state/store.ts';
import { type Issue, issueCheckedOutBy, issues } from '../../state/tables/issues.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { isLive, type Run, runs } from '../../state/tables/runs.ts';
import type { Actor } from './operation.ts';

/** The issue that a run is working on: that of its job. */
export async function issueOfRun(db: Snapshot, run: Run): Promise<Issue | null> {
  return issues.find(db, (await jobs.get(db, run.jobId)).issue);
}

export async function targetIssue(db: Snapshot, actor: Actor, name: string | undefined): Promise<Issue> {
  if (name !== undefined) return issues.get(db, name);
  const own = actor.kind === 'run' ? await issueOfRun(db, actor.run) : null;
  if (own) return own;
  throw new ReeveError(
    'usage',
    actor.kind === 'run' ? 'this run has no issue. Name one.' : 'name the issue.',
  );
}

/** A lock whose run is over binds nobody. */
async function refuseIfHeld(db: Snapshot, issue: Issue, lock: string | null, run: Run): Promise<void> {
  const holder = lock === run.id ? null : await runs.find(db, lock);
  if (!holder || !isLive(holder)) return;
  throw new ReeveError(
    'conflict',
    `issue ${issue.name} is owned by ${holder.id} of agent ${holder.agent}. Leave it to that run.`,
  );
}

/** Checkout. It is idempotent for the same run, and a conflict while another run is live for the issue. */
export async function takeIssue(tx: Tx, run: Run, issue: Issue): Promise<void> {
  if (issue.checkoutRunId === run.id) return;
  const obstacle = await obstacleToCheckout(tx, run, issue);
  if (obstacle) throw new ReeveError('conflict', `cannot check out: ${obstacle}.`);
  await joinJob(tx, run, issue);
  await checkOut(tx, issue, run);
}

async function obstacleToCheckout(db: Snapshot, run: Run, issue: Issue): Promise<string | null> {
  await refuseIfHeld(db, issue, issue.checkoutRunId ?? issue.executionRunId, run);
  if (run.stopRequest !== null) return `${run.id} is being stopped (${run.stopRequest})`;
  const held = await issueCheckedOutBy(db, run.id);
  if (held)
    return `${run.id} holds issue ${held.name}, and may hold one at a time. Finish or release that first`;
  const view = await observeIssue(db, issue.name);
  const isItsOwn = issue.executionRunId === run.id;
  const wasAskedFor = isItsOwn && run.source === 'on_demand' && issue.updatedAt <= run.createdAt;
  return whyNoRun(view, run.agent, wasAskedFor) ?? (view.job && !isItsOwn ? whySpent(view.job) : null);
}

/** From here on the run's calls and budgets belong to the issue's job. */
async function joinJob(tx: Tx, run: Run, issue: Issue): Promise<void> {
  const job = await openJob(tx, run.agent, issue);
  if (job.id === run.jobId) return;
  if ((await jobs.get(tx, run.jobId)).issue === null)
    await jobs.update(tx, run.jobId, { outcome: 'succeeded' });
  if (issue.executionRunId !== run.id)
    await jobs.update(tx, job.id, { agent: run.agent, runsUsed: job.runsUsed + 1 });
  await runs.update(tx, run.id, { jobId: job.id, issue: run.issue ?? issue.name });
  await lockExecution(tx, issue.name, run.id);
}

/** For a change of status, which a run may make only as the issue's owner. */
export async function ownIssue(tx: Tx, actor: Actor, issue: Issue): Promise<void> {
  if (actor.kind === 'run') await takeIssue(tx, actor.run, issue);
}

/**
 * For any lesser write. A run may not touch an issue that another run owns. An agent that reports checks
 * its own issue out by its first write; a later one does not, so that a released issue stays released.
 */
export async function touchIssue(tx: Tx, actor: Actor, issue: Issue | null): Promise<void> {
  if (actor.kind !== 'run' || !issue) return;
  const { run } = actor;
  await refuseIfHeld(tx, issue, issue.checkoutRunId, run);
  const isOpenToIt =
    (issue.status === 'todo' || issue.status === 'in_progress') &&
    (issue.executionRunId === run.id || (issue.executionRunId === null && issue.assigneeAgent === run.agent));
  if (run.config.completion !== 'report' || run.evidence !== 'none' || !isOpenToIt) return;
  if (issue.checkoutRunId !== run.id && !(await obstacleToCheckout(tx, run, issue)))
    await takeIssue(tx, run, issue);
}
