import * as z from 'zod';
import { apply } from '../../reconciler/apply/index.ts';
import { addComment } from '../../reconciler/apply/issues.ts';
import { observeIssue } from '../../reconciler/observe.ts';
import { followComment } from '../../reconciler/rules/comments.ts';
import { holdOnIssue } from '../../reconciler/rules/holds.ts';
import { isFinished } from '../../state/tables/issues.ts';
import { targetIssue, touchIssue } from './access.ts';
import { issueName, message } from './inputs.ts';
import { authorOf, operation } from './operation.ts';

export const comment = operation({
  summary: "Comment on an issue. It wakes the issue's agent, unless that agent wrote it or wake is false.",
  for: 'both',
  isReport: true,
  input: z.strictObject({
    issue: issueName,
    message: message.describe('The comment.'),
    wake: z.boolean().optional().describe('false leaves only a remark: it wakes nobody and ends no wait.'),
  }),
  perform: (input, { write }) =>
    write(async (tx, actor) => {
      const issue = await targetIssue(tx, actor, input.issue);
      const author = authorOf(actor);
      await touchIssue(tx, actor, issue);
      const { id } = await addComment(tx, issue.name, author, input.message);
      if (input.wake === false) return { message: `commented on ${issue.name}`, issue: issue.name, id };
      await apply(tx, followComment(await observeIssue(tx, issue.name), author));
      const hold =
        issue.repeatRisk && !isFinished(issue.status) ? `, which wakes nobody: ${holdOnIssue(issue)}` : '';
      return { message: `commented on ${issue.name}${hold}`, issue: issue.name, id };
    }),
});
