import * as z from 'zod';
import { addComment } from '../../reconciler/apply/comments.ts';
import { giveFeedback } from '../../reconciler/feedback.ts';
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
      const { id, outcome } =
        input.wake === false
          ? { ...(await addComment(tx, issue.name, author, input.message)), outcome: null }
          : await giveFeedback(tx, issue.name, author, input.message);
      return { message: `commented on ${issue.name}${outcome ? `, ${outcome}` : ''}`, issue: issue.name, id };
    }),
});
