import type { Author } from '../../state/tables/comments.ts';
import { isFinished } from '../../state/tables/issues.ts';
import type { Action } from '../actions.ts';
import type { IssueView } from '../views.ts';
import { wakeAgent } from './availability.ts';

/** A comment wakes the assignee, unless the assignee wrote it. A person's also ends a wait for a person. */
export function followComment({ issue, agent }: IssueView, author: Author): Action[] {
  const { name, status, wait } = issue;
  if (isFinished(status) || status === 'backlog') return [];
  const reason = `${author.name} commented`;
  const isAnswer = author.kind === 'person' && (wait?.on === 'person' || wait?.on === 'halt');
  const isOwn = author.kind === 'agent' && author.name === agent?.name;
  return [
    ...(isAnswer ? [{ type: 'set_status', issue: name, status: 'todo', reason } as const] : []),
    ...(agent && !isOwn
      ? [wakeAgent(agent, { issue: name, source: 'automation', reason: 'issue_commented' }, reason)]
      : []),
  ];
}
