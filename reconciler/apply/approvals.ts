import { oneLine } from '../../specs/printable.ts';
import type { Tx } from '../../state/store.ts';
import { findAgent } from '../../state/tables/agents.ts';
import { type Approval, approvals, pendingApprovalsFor } from '../../state/tables/approvals.ts';
import { calls } from '../../state/tables/calls.ts';
import { isFinished, issues } from '../../state/tables/issues.ts';
import { runs } from '../../state/tables/runs.ts';
import { decideWith } from '../rules/approvals.ts';
import { wakeAgent } from '../rules/availability.ts';
import { bringNews, holdOnIssue } from '../rules/holds.ts';
import { setStatus } from './issues.ts';
import { notify } from './notifications.ts';
import { queueWake } from './wakes.ts';

type Question = Pick<Approval, 'agent' | 'issue' | 'jobId' | 'runId' | 'question'> & { callId?: string };

/** Blocks the issue until a person decides. Resolves to the approval's id. */
export async function requestApproval(tx: Tx, request: Question): Promise<string> {
  const { agent, issue, jobId, runId } = request;
  const id = tx.newId('approval');
  const what = oneLine(request.question, 500);
  await approvals.insert(tx, { ...request, id, status: 'pending', createdAt: tx.now });
  await tx.emit({
    type: 'approval.requested',
    agent,
    issue,
    jobId,
    runId,
    message: `${agent} asks for ${id}: ${what}`,
  });
  await notify(tx, {
    event: 'approval.requested',
    message: `${agent} asks for approval${issue ? ` on ${issue}` : ''}: ${what}`,
    remedy: decideWith(id),
    ...{ agent, issue, jobId, runId, subject: id },
  });
  const subject = await issues.find(tx, issue);
  if (subject && !isFinished(subject.status) && subject.wait?.on !== 'call' && !holdOnIssue(subject)) {
    const wait = { on: 'approval', who: id, what } as const;
    await setStatus(tx, {
      issue: subject.name,
      status: 'blocked',
      wait,
      byRun: runId ?? undefined,
      reason: `waits for ${id}`,
    });
  }
  return id;
}

/** The last decision that an issue waits for returns it to `todo` and wakes its agent. */
export async function decideApproval(
  tx: Tx,
  approval: Approval,
  decision: { status: 'approved' | 'rejected'; decidedBy: string; note: string | null },
): Promise<void> {
  const { id, jobId } = approval;
  const reason = `${id} was ${decision.status} by ${decision.decidedBy}`;
  await approvals.update(tx, id, { ...decision, decidedAt: tx.now });
  await tx.emit({
    type: `approval.${decision.status}`,
    agent: approval.agent,
    issue: approval.issue,
    jobId,
    message: reason,
  });

  if (decision.status === 'rejected') {
    const error = `rejected by ${decision.decidedBy}${decision.note ? `: ${decision.note}` : ''}`;
    await calls.update(tx, approval.callId, { status: 'cancelled', error, endedAt: tx.now });
  }

  const issue = await issues.find(tx, approval.issue);
  if (issue && (await pendingApprovalsFor(tx, [issue.name])).length > 0) return;
  if (issue?.wait?.on === 'approval') await setStatus(tx, { issue: issue.name, status: 'todo', reason });

  const agent = await findAgent(tx, issue ? issue.assigneeAgent : approval.agent);
  if (!agent) return;
  const taskKey = (await runs.find(tx, approval.runId))?.taskKey;
  const wake = issue
    ? bringNews(issue, agent, 'approval_decided', reason)
    : wakeAgent(agent, { jobId, taskKey, source: 'automation', reason: 'approval_decided' }, reason);
  await queueWake(tx, wake);
}
