import type { Tx } from '../state/store.ts';
import type { Author } from '../state/tables/comments.ts';
import { askForProbe } from './apply/agent-holds.ts';
import { addComment } from './apply/comments.ts';
import { apply } from './apply/index.ts';
import { observeIssue } from './observe.ts';
import { followComment, whoHears } from './rules/comments.ts';

/**
 * The one way in for words that an issue's agent should act on, whoever brings them. They become a comment and
 * wake the agent, and work that is in review is sent back with them. `outcome` tells their author what follows,
 * unless that is simply a run.
 */
export async function giveFeedback(tx: Tx, issue: string, author: Author, text: string) {
  const { id } = await addComment(tx, issue, author, text, { asksForRun: true });
  const view = await observeIssue(tx, issue);
  const actions = followComment(view, author);
  await apply(tx, actions);
  if (author.kind === 'person' && view.issue.wait?.endsWithHold) await askForProbe(tx, view.agent);
  return { id, outcome: whoHears(view, author, actions) };
}
