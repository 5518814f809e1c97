import type { Tx } from '../../state/store.ts';
import { findAgent } from '../../state/tables/agents.ts';
import { approvals, pendingApprovalsFor } from '../../state/tables/approvals.ts';
import { type Issue, isFinished, issues, issuesByParent, isWorkable } from '../../state/tables/issues.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { runs } from '../../state/tables/runs.ts';
import { queuedWakesForIssues, RANKS, type WakeReason, wakes } from '../../state/tables/wakes.ts';
import type { Change } from '../actions.ts';
import { wakeAgent } from '../rules/availability.ts';
import { holdOnIssue } from '../rules/holds.ts';
import { addComment, REEVE } from './comments.ts';
import { announceHandOver } from './hand-over.ts';
import { keepNews } from './holds.ts';
import { notify } from './notifications.ts';
import { stopRun } from './stop.ts';
import { queueWake, skipWake } from './wakes.ts';

export async function createIssue(tx: Tx, { issue, reason }: Change<'create_issue'>): Promise<void> {
  // A revision may declare a child before its parent.
  const awaitsChildren = issue.origin === 'git' && (await issuesByParent.has(tx, issue.name));
  const counters = { depth: 0, recoveries: 0, statusByRun: false, awaitsBlockers: false, awaitsChildren };
  await issues.insert(tx, { ...counters, ...issue, createdAt: tx.now, updatedAt: tx.now });
  if (!isFinished(issue.status)) await noteOpenChild(tx, issue.parent ?? null);
  if (issue.origin === 'git') return;
  const message = `issue ${issue.name} created: ${reason}`;
  await tx.emit({ type: 'issue.created', issue: issue.name, agent: issue.assigneeAgent ?? null, message });
}

export async function editIssue(tx: Tx, { issue: name, edit }: Change<'edit_issue'>): Promise<void> {
  const issue = await issues.get(tx, name);
  await issues.update(tx, name, { ...edit, updatedAt: tx.now });
  if (edit.parent && !isFinished(issue.status)) await noteOpenChild(tx, edit.parent);
  if (!edit.priority || edit.priority === issue.priority) return;
  for (const wake of await queuedWakesForIssues(tx, [name])) {
    await wakes.update(tx, wake.id, { rank: RANKS[edit.priority] });
  }
}

/** The new assignee starts afresh on the same job. Finished work stays finished. */
export async function assignIssue(tx: Tx, { issue: name, agent, user, reason }: Change<'assign_issue'>) {
  const issue = await issues.get(tx, name);
  await issues.update(tx, name, { assigneeAgent: agent, assigneeUser: user, updatedAt: tx.now });
  const message = `issue ${name} is assigned to ${agent ?? user ?? 'nobody'}: ${reason}`;
  await tx.emit({ type: 'issue.assigned', issue: name, agent, message });
  if (isFinished(issue.status) || issue.status === 'backlog') return;

  const cause = `issue ${name} was ${reason}`;
  await stopRunOf(tx, issue, cause);
  await dropWakes(tx, name, cause);
  await startAfresh(tx, issue);
  await setStatus(tx, { issue: name, status: 'todo', reason });
}

export async function setStatus(tx: Tx, change: Change<'set_status'> & { isQuiet?: boolean }): Promise<void> {
  const { issue: name, status, wait = null, byRun, reason } = change;
  const issue = await issues.get(tx, name);
  const statusByRun = byRun !== undefined;
  // A person who repeats a run's `in_review` makes a hold of it.
  const takesOver = status === 'in_review' && issue.statusByRun && !statusByRun;
  if (issue.status === status && status !== 'blocked' && !takesOver) return;
  const checkoutRunId = status === 'in_progress' ? issue.checkoutRunId : null;
  const review = {
    sentBack: status === 'in_review' || isFinished(status) ? null : issue.sentBack,
    unmet: takesOver ? issue.unmet : change.unmet?.length ? change.unmet : null,
  };
  await issues.update(tx, name, { status, wait, statusByRun, checkoutRunId, ...review, updatedAt: tx.now });
  const message = `issue ${name} is ${status}: ${reason}`;
  const type =
    status === 'blocked' ? 'issue.blocked' : status === 'in_progress' ? 'issue.checkout' : 'issue.status';
  await tx.emit({
    type,
    issue: name,
    issueStatus: status,
    agent: issue.assigneeAgent,
    runId: byRun,
    message,
  });
  if (status === 'blocked' && !change.isQuiet) await notifyOfBlock(tx, issue, change, message);
  await announceHandOver(tx, issue, change);

  const cause = `issue ${name} is ${status} (${reason})`;
  // A run that has handed its issue on may wind down, unless the work itself is called off.
  const isCalledOff = !isFinished(issue.status) && (status === 'cancelled' || status === 'backlog');
  if ((isWorkable(issue.status) || isCalledOff) && issue.executionRunId !== byRun)
    await stopRunOf(tx, issue, cause);
  // A run that checks a waiting issue out, perhaps its own wait, earns no new recovery by that.
  if (!isWorkable(issue.status) && isWorkable(status) && !byRun) await startAfresh(tx, issue);
  if (isFinished(status) || status === 'backlog') await dropWakes(tx, name, cause);
  else if (holdOnIssue({ ...issue, status, wait, statusByRun })) await turnAwayWakes(tx, issue, cause);
  else if (status === 'todo') await deliverNews(tx, issue);
  if (isFinished(status)) await cancelApprovals(tx, name, cause);
  else if (isFinished(issue.status)) await noteOpenChild(tx, issue.parent);
}

/** A blocker needs no person, and an approval or a call is news by itself. Rewording a wait is not news. */
async function notifyOfBlock(tx: Tx, before: Issue, { wait, byRun }: Change<'set_status'>, message: string) {
  const on = wait?.on;
  if (on === 'issue' || on === 'approval' || on === 'call') return;
  if (before.status === 'blocked' && before.wait?.on === on) return;
  const { name: issue, assigneeAgent: agent, jobId } = before;
  const remedy = `reeve describe issue ${issue}`;
  await notify(tx, {
    event: 'issue.blocked',
    message,
    remedy,
    issue,
    agent,
    jobId,
    runId: byRun ?? before.lastRunId,
  });
}

export async function blockIssue(
  tx: Tx,
  { issue, reason, comment, byRun, call, endsWithHold }: Change<'block_issue'>,
): Promise<void> {
  await setStatus(tx, {
    issue,
    status: 'blocked',
    wait: {
      on: call ? 'call' : 'halt',
      who: call ?? null,
      what: reason,
      ...(endsWithHold && { endsWithHold }),
    },
    // Without a comment it only goes back to where it was before it served as a probe.
    isQuiet: endsWithHold && !comment,
    byRun,
    reason,
  });
  if (comment) await addComment(tx, issue, REEVE, comment);
}

export async function holdIssue(tx: Tx, { issue: name, risk, reason }: Change<'hold_issue'>): Promise<void> {
  const message = `issue ${name} is held until it is retried: ${reason}`;
  await issues.update(tx, name, { repeatRisk: risk, updatedAt: tx.now });
  await tx.emit({ type: 'issue.waiting', issue: name, message });
  await dropWakes(tx, name, message);
}

/** A run that is still queued will be stopped at the gate, so what woke it is as unheard as a queued wake. */
async function turnAwayWakes(tx: Tx, { name, executionRunId }: Issue, cause: string): Promise<void> {
  const run = await runs.find(tx, executionRunId);
  if (run?.status === 'queued') await keepNews(tx, run);
  await dropWakes(tx, name, cause);
}

/** Queues what a hold has kept back, in the order that it came. The wakes merge into one. */
export async function deliverNews(tx: Tx, { name, news, assigneeAgent }: Issue): Promise<void> {
  if (!news) return;
  await issues.update(tx, name, { news: null });
  const agent = await findAgent(tx, assigneeAgent);
  if (!agent) return;
  for (const [reason, detail] of Object.entries(news) as [WakeReason, string][]) {
    const source = reason === 'manual' ? 'on_demand' : 'automation';
    await queueWake(tx, wakeAgent(agent, { issue: name, source, reason }, detail));
  }
}

/** Forgets the failures so far. The job keeps its receipts and its count of runs. */
export async function startAfresh(tx: Tx, { name, jobId }: Issue): Promise<void> {
  await issues.update(tx, name, { lastRunId: null, recoveries: 0 });
  await jobs.update(tx, jobId, { transientRetries: 0, errorStreak: null });
}

async function noteOpenChild(tx: Tx, parent: string | null): Promise<void> {
  if (parent !== null) await issues.update(tx, parent, { awaitsChildren: true });
}

async function stopRunOf(tx: Tx, issue: Issue, reason: string): Promise<void> {
  const run = await runs.find(tx, issue.executionRunId);
  if (run) await stopRun(tx, { run, reason });
}

export async function dropWakes(tx: Tx, issue: string, reason: string): Promise<void> {
  for (const wake of await queuedWakesForIssues(tx, [issue])) await skipWake(tx, { wake, reason });
}

async function cancelApprovals(tx: Tx, issue: string, note: string): Promise<void> {
  for (const { id, agent } of await pendingApprovalsFor(tx, [issue])) {
    await approvals.update(tx, id, { status: 'cancelled', note, decidedAt: tx.now });
    await tx.emit({ type: 'approval.cancelled', issue, agent, message: `${id} cancelled: ${note}` });
  }
}
