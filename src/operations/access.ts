import { joinCalls } from '../../reconciler/apply/join-calls.ts';
import { checkOut, lockExecution, openJob } from '../../reconciler/apply/locks.ts';
import { moveMeteredCost } from '../../reconciler/apply/usage.ts';
import { observeIssue } from '../../reconciler/observe.ts';
import { projectOf } from '../../reconciler/project-of.ts';
import { whySpent } from '../../reconciler/rules/job-budgets.ts';
import { whyNoRun } from '../../reconciler/rules/start.ts';
import { ReeveError } from '../../specs/errors.ts';
import type { Snapshot, Tx } from '../../state/store.ts';
import { type Issue, issueCheckedOutBy, issues, isWorkable } from '../../state/tables/issues.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { findResource } from '../../state/tables/resources.ts';
import { isLive, type Run, runs } from '../../state/tables/runs.ts';
import type { Actor } from './operation.ts';

/** The issue that a run is working on: that of its job. */
export async function issueOfRun(db: Snapshot, run: Run): Promise<Issue | null> {
  return issues.find(db, (await jobs.get(db, run.jobId)).issue);
}

export async function targetIssue(db: Snapshot, actor: Actor, name: string | undefined): Promise<Issue> {
  if (name !== undefined) return issues.get(db, name);
  const own = actor.kind === 'run' ? await defaultIssue(db, actor.run) : null;
  if (own) return own;
  throw new ReeveError(
    'usage',
    actor.kind === 'run' ? 'this run has no issue. Name one.' : 'name the issue.',
  );
}

/** The issue that the run has checked out, else the one it was woken for while that is still its to finish. */
async function defaultIssue(db: Snapshot, run: Run): Promise<Issue | null> {
  const held = await issueCheckedOutBy(db, run.id);
  if (held) return held;
  const first = await issues.find(db, run.issue);
  return first?.executionRunId === run.id && isWorkable(first.status) ? first : issueOfRun(db, run);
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
  const runSpec = view.job ? view.job.runSpec : (await findResource(db, 'RunSpec', issue.runSpec))?.spec;
  if (runSpec?.steps.length && !isItsOwn)
    return `issue ${issue.name} has declared steps, which Reeve runs itself`;
  if (!isItsOwn && (await projectOf(db, issue, run.agent)) !== null)
    return `issue ${issue.name} is worked on in a clone of its own, by a run that Reeve starts for it`;
  return whyNoRun(view, run.agent) ?? (view.job && !isItsOwn ? whySpent(view.job) : null);
}

/** From here on the run's calls and budgets belong to the issue's job. */
async function joinJob(tx: Tx, run: Run, issue: Issue): Promise<void> {
  const job = await openJob(tx, run.agent, issue);
  if (job.id === run.jobId) return;
  const left = await jobs.get(tx, run.jobId);
  if (left.issue === null) {
    await jobs.update(tx, left.id, { outcome: 'succeeded' });
    await joinCalls(tx, left, job, issue.name);
    for (const { name } of await issues.select(tx, 'WHERE creator_job_id = ?', [left.id]))
      await issues.update(tx, name, { creatorJobId: job.id });
  }
  if (issue.executionRunId !== run.id)
    await jobs.update(tx, job.id, { agent: run.agent, runsUsed: job.runsUsed + 1 });
  await moveMeteredCost(tx, run, job.id);
  await runs.update(tx, run.id, { jobId: job.id, issue: run.issue ?? issue.name });
  await lockExecution(tx, issue.name, run.id);
}

/** For a change of status, which a run may make only as the issue's owner. */
export async function ownIssue(tx: Tx, actor: Actor, issue: Issue): Promise<void> {
  if (actor.kind === 'run') await takeIssue(tx, actor.run, issue);
}

/** A run may not write to an issue that another run owns. */
export async function refuseIfForeign(db: Snapshot, actor: Actor, issue: Issue): Promise<void> {
  if (actor.kind === 'run') await refuseIfHeld(db, issue, issue.checkoutRunId, actor.run);
}

/**
 * For any lesser write. An agent that reports checks its issue out by its first write; a later one does
 * not, so that a released issue stays released. A run that was woken for one issue never takes another
 * this way, or a remark on that other would turn its later reports away from its own.
 */
export async function touchIssue(tx: Tx, actor: Actor, issue: Issue | null): Promise<void> {
  if (actor.kind !== 'run' || !issue) return;
  const { run } = actor;
  await refuseIfForeign(tx, actor, issue);
  const isItsOwn = run.issue === null ? issue.assigneeAgent === run.agent : issue.name === run.issue;
  if (run.config.completion !== 'report' || run.evidence !== 'none') return;
  if (!isItsOwn || !isWorkable(issue.status) || issue.checkoutRunId === run.id) return;
  if (issue.executionRunId !== null && issue.executionRunId !== run.id) return;
  if (!(await obstacleToCheckout(tx, run, issue))) await takeIssue(tx, run, issue);
}
