import type { Author } from '../../state/tables/comments.ts';
import { isFinished } from '../../state/tables/issues.ts';
import type { Action } from '../actions.ts';
import type { IssueView } from '../views.ts';
import { refusalOf } from './availability.ts';
import { bringNews, holdOnIssue } from './holds.ts';
import { sendBack } from './rework.ts';

/**
 * A comment wakes the assignee, unless the assignee wrote it, and sends back the work in review that it wakes
 * the assignee for. A person's also ends a wait for a person.
 */
export function followComment(view: IssueView, author: Author): Action[] {
  const { issue, agent } = view;
  if (isFinished(issue.status) || issue.status === 'backlog') return [];
  if (author.kind === 'agent' && author.name === agent?.name) return [];
  const reason = `${author.name} commented`;
  const moves = endWait(view, author, reason);
  const after = moves.length > 0 ? { ...issue, status: 'todo' as const, wait: null } : issue;
  return [...moves, ...(agent ? [bringNews(after, agent, 'issue_commented', reason)] : [])];
}

function endWait(view: IssueView, author: Author, reason: string): Action[] {
  const { issue, agent } = view;
  const isHeld = holdOnIssue(issue) !== null;
  const isPerson = author.kind === 'person';
  // A remark that no agent will hear leaves a review, or a wait for a system, as it is.
  const isHeard = agent !== null && !refusalOf(agent, 'automation');
  if (issue.status === 'in_review')
    return isHeard && (isPerson || !isHeld) ? sendBack(view, author.name) : [];
  const yields = issue.wait?.on === 'person' || issue.wait?.on === 'halt' || (isHeld && isHeard);
  if (!isPerson || issue.repeatRisk || !yields) return [];
  return [{ type: 'set_status', issue: issue.name, status: 'todo', reason }];
}

/** What the author of a comment should know about `actions`, as a clause. Null if a run simply follows. */
export function whoHears({ issue, job }: IssueView, author: Author, actions: Action[]): string | null {
  const { name, status, assigneeAgent, executionRunId } = issue;
  if (author.kind === 'agent' || assigneeAgent === null) return null;
  if (isFinished(status))
    return `which wakes nobody: it is ${status}. Reopen it with: reeve issue retry ${name}`;
  const wake = actions.find((action) => action.type === 'wake_agent');
  if (!wake || wake.skip) return `which wakes nobody: ${wake?.skip ?? 'it is in the backlog'}`;
  if (status !== 'in_review') {
    const late = 'has already begun, and is not shown it. A later run is, unless the issue is finished first';
    return executionRunId && `but ${executionRunId} ${late}`;
  }
  const steps = job?.runSpec?.steps ?? [];
  if (steps.length === 0 || steps.some(({ prompt }) => prompt !== undefined))
    return `and sent it back to ${assigneeAgent}`;
  const anew = `To start over, which may repeat every side effect: reeve issue retry ${name} --fresh`;
  return `and sent it back. Its job has no prompt step to act on that, so it goes on from the step that it is at. ${anew}`;
}
