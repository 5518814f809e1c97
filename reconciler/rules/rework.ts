import type { Delivery } from '../../state/tables/job-deliveries.ts';
import type { Job } from '../../state/tables/jobs.ts';
import { isOver, type Step } from '../../state/tables/steps.ts';
import type { Action } from '../actions.ts';
import type { IssueView } from '../views.ts';

/** Makes work in review ordinary work again, for feedback from `by`. The caller stores the feedback and asks for the run. */
export function sendBack({ issue }: Pick<IssueView, 'issue'>, by: string): Action[] {
  if (issue.status !== 'in_review' || issue.assigneeAgent === null || issue.repeatRisk) return [];
  return [{ type: 'send_back', issue: issue.name, by, reason: `sent back by ${by}` }];
}

/** A comment that came while the agent was still at work is feedback on what that run then put in review. */
export function sendBackForComment(view: IssueView): Action[] {
  return view.queuedWake?.reason === 'issue_commented' ? sendBack(view, 'a comment') : [];
}

/**
 * The finished steps that rework takes again: from the last `prompt` step that was reached, since only there can
 * feedback change anything. A `tool` step is among them only if the ledger answers a repeat with its receipt.
 */
export function stepsToRedo({ runSpec }: Pick<Job, 'runSpec'>, steps: Step[]): Step[] {
  const reached = steps.filter(({ kind, status }) => kind !== 'recorded' && status !== 'ready');
  const from = reached.findLastIndex(({ kind }) => kind === 'prompt');
  if (from === -1) return [];
  const replays = runSpec?.constraints.noDuplicateExternalActions;
  return reached.slice(from).filter((step) => isOver(step) && (step.kind !== 'tool' || replays));
}

export function reviewWith(issue: string, delivery?: Delivery | null): string {
  const accept = delivery?.pushed
    ? `merge it (see it with: reeve diff ${issue})`
    : `reeve issue done ${issue}`;
  return `${accept}, or ask for changes with: reeve issue comment ${issue} -m TEXT`;
}
