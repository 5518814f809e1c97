import * as z from 'zod';
import { addComment } from '../../reconciler/apply/comments.ts';
import { setStatus } from '../../reconciler/apply/issues.ts';
import { ReeveError } from '../../specs/errors.ts';
import type { Tx } from '../../state/store.ts';
import {
  addBlocker,
  dependsOn,
  type Issue,
  issues,
  isWorkable,
  removeRuntimeBlocker,
} from '../../state/tables/issues.ts';
import { targetIssue, touchIssue } from './access.ts';
import { issueName, optionalComment, reference } from './inputs.ts';
import { refuseIfFinished } from './issue-status.ts';
import { type Actor, authorOf, operation } from './operation.ts';

export async function blockOn(tx: Tx, actor: Actor, issue: Issue, blocker: Issue): Promise<void> {
  const { name } = issue;
  refuseIfFinished(issue);
  const assignee = issue.assigneeAgent ?? issue.assigneeUser;
  if (actor.kind === 'run' && assignee !== null && issue.assigneeAgent !== actor.run.agent) {
    throw new ReeveError(
      'conflict',
      `issue ${name} is assigned to ${assignee}, so another agent may not block it.`,
    );
  }
  if (blocker.name === name || (await dependsOn(tx, blocker.name, name))) {
    throw new ReeveError(
      'conflict',
      `${name} cannot wait for ${blocker.name}: they would wait for each other for ever.`,
    );
  }
  await addBlocker(tx, name, blocker.name, 'runtime');
  if (blocker.status === 'done') return;
  const reason = `waits for ${blocker.name}`;
  await issues.update(tx, name, { awaitsBlockers: true });
  await tx.emit({ type: 'issue.waiting', issue: name, message: `issue ${name} ${reason}` });
  if (!isWorkable(issue.status)) return;
  const wait = { on: 'issue', who: null, what: 'its blockers to be done' } as const;
  await setStatus(tx, { issue: name, status: 'blocked', wait, byRun: authorOf(actor).runId, reason });
}

const blockerInput = { issue: issueName, blocker: reference.describe('The issue that must be done first.') };

export const addIssueBlocker = operation({
  summary: 'Make an issue wait until another is done. Its agent is woken then.',
  for: 'both',
  isReport: true,
  input: z.strictObject({ ...blockerInput, message: optionalComment }),
  perform: (input, { write }) =>
    write(async (tx, actor) => {
      const issue = await targetIssue(tx, actor, input.issue);
      const blocker = await issues.get(tx, input.blocker);
      await touchIssue(tx, actor, issue);
      await blockOn(tx, actor, issue, blocker);
      if (input.message) await addComment(tx, issue.name, authorOf(actor), input.message);
      const state =
        blocker.status === 'done' ? `need not wait: ${blocker.name} is done` : `waits for ${blocker.name}`;
      return { message: `issue ${issue.name} ${state}`, issue: issue.name };
    }),
});

export const removeIssueBlocker = operation({
  summary: 'Remove a blocker that was added at run time.',
  for: 'operators',
  input: z.strictObject(blockerInput),
  perform: (input, { write }) =>
    write(async (tx, actor) => {
      const { name } = await targetIssue(tx, actor, input.issue);
      if (!(await removeRuntimeBlocker(tx, name, input.blocker))) {
        const cause = `${input.blocker} was not added as a blocker of ${name} at run time`;
        throw new ReeveError('refused', `${cause}. If git declares it, remove it from blockedBy.`);
      }
      const message = `issue ${name} no longer waits for ${input.blocker}`;
      await tx.emit({ type: 'issue.waiting', issue: name, message });
      return { message, issue: name };
    }),
});
