import { callInTheWay } from '../../reconciler/rules/open-calls.ts';
import type { Outlook } from '../../reconciler/rules/outlook.ts';
import type { IssueView } from '../../reconciler/views.ts';
import type { Approval } from '../../state/tables/approvals.ts';

/** What a person can do about a need, in a form that an interface can make a button of. */
export type Remedy =
  | { type: 'resolve'; call: string }
  | { type: 'decide'; approval: string; question: string; call: string | null }
  | { type: 'retry' | 'review'; issue: string }
  | { type: 'answer'; issue: string; question: string }
  | { type: 'wake'; issue: string; agent: string }
  | { type: 'reopen'; blocker: string }
  | { type: 'resend'; target: string };

/** Null where no person is needed, or where it takes a commit or more thought than a button. */
export function remedyFor(view: IssueView, outlook: Outlook): Remedy | null {
  if (!outlook.needsPerson) return null;
  const { name: issue, wait, assigneeAgent: agent } = view.issue;
  const { situation } = outlook;
  const call = callInTheWay(view.openCalls);
  const [approval] = view.pendingApprovals;
  const cancelled = view.blockers.find(({ status }) => status === 'cancelled');

  if (situation === 'awaiting_call' && call) return { type: 'resolve', call: call.id };
  if (situation === 'awaiting_approval' && approval) return decisionOn(approval);
  if (situation === 'in_review' && view.issue.repeatRisk) return { type: 'retry', issue };
  if (situation === 'in_review') return { type: 'review', issue };
  if (situation === 'resting' && agent) return { type: 'wake', issue, agent };
  if (situation !== 'blocked' && situation !== 'awaiting_blockers') return null;
  if (cancelled) return { type: 'reopen', blocker: cancelled.name };
  if (wait?.on === 'person' && !view.issue.repeatRisk) return { type: 'answer', issue, question: wait.what };
  return view.isStepRejected ? null : { type: 'retry', issue };
}

export function decisionOn({ id, question, callId }: Approval): Remedy {
  return { type: 'decide', approval: id, question, call: callId };
}
