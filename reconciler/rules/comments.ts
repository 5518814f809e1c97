import type { Author } from '../../state/tables/comments.ts';
import { isFinished } from '../../state/tables/issues.ts';
import type { Action } from '../actions.ts';
import type { IssueView } from '../views.ts';
import { refusalOf } from './availability.ts';
import { bringNews, holdOnIssue } from './holds.ts';

/** A comment wakes the assignee, unless the assignee wrote it. A person's also ends a wait for a person. */
export function followComment(view: IssueView, author: Author): Action[] {
  const { issue, agent } = view;
  if (isFinished(issue.status) || issue.status === 'backlog') return [];
  const reason = `${author.name} commented`;
  const isAnswer = author.kind === 'person' && yieldsToComment(view);
  const isOwn = author.kind === 'agent' && author.name === agent?.name;
  const after = isAnswer ? { ...issue, status: 'todo' as const, wait: null } : issue;
  return [
    ...(isAnswer ? [{ type: 'set_status', issue: issue.name, status: 'todo', reason } as const] : []),
    ...(agent && !isOwn ? [bringNews(after, agent, 'issue_commented', reason)] : []),
  ];
}

function yieldsToComment({ issue, agent }: IssueView): boolean {
  if (issue.repeatRisk) return false;
  if (issue.wait?.on === 'person' || issue.wait?.on === 'halt') return true;
  // A remark on a review that no agent will hear leaves it in review.
  return holdOnIssue(issue) !== null && agent !== null && !refusalOf(agent, 'automation');
}
