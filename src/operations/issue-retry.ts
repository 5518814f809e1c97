import * as z from 'zod';
import { addComment } from '../../reconciler/apply/comments.ts';
import { apply } from '../../reconciler/apply/index.ts';
import {
  assignIssue,
  deliverNews,
  dropWakes,
  setStatus,
  startAfresh,
} from '../../reconciler/apply/issues.ts';
import { queueWake } from '../../reconciler/apply/wakes.ts';
import { observeIssue, observeWorld } from '../../reconciler/observe.ts';
import { decideWith } from '../../reconciler/rules/approvals.ts';
import { refusalOf, wakeAgent } from '../../reconciler/rules/availability.ts';
import { callInTheWay, resolveWith } from '../../reconciler/rules/open-calls.ts';
import { outlookOf } from '../../reconciler/rules/outlook.ts';
import { sendBack } from '../../reconciler/rules/rework.ts';
import type { IssueView } from '../../reconciler/views.ts';
import { ReeveError } from '../../specs/errors.ts';
import type { Tx } from '../../state/store.ts';
import { getLiveAgent } from '../../state/tables/agents.ts';
import { renewRetries } from '../../state/tables/calls.ts';
import { type Issue, issues } from '../../state/tables/issues.ts';
import { type Job, jobs, NOTHING_USED } from '../../state/tables/jobs.ts';
import { findResource } from '../../state/tables/resources.ts';
import { thawKeyRules } from '../tools/key-rules.ts';
import { targetIssue } from './access.ts';
import { flag, issueName, optionalComment, reference, shortText } from './inputs.ts';
import { authorOf, operation } from './operation.ts';

export const retry = operation({
  summary: 'Put an issue back to todo with renewed budgets. Its job keeps its checkpoints and receipts.',
  for: 'operators',
  input: z.strictObject({
    issue: issueName,
    message: optionalComment,
    rescope: flag.describe(
      "Makes the job take its Tools' scopes as they are now. What was sent is not sent again.",
    ),
    fresh: flag.describe('Starts a new job, which may repeat every side effect of the old one.'),
  }),
  perform: (input, { write }) =>
    write(async (tx, actor) => {
      const { name } = await targetIssue(tx, actor, input.issue);
      const view = await observeIssue(tx, name);
      const { issue, job, agent } = view;
      refuseRetry(view, input.fresh);
      if (job) await (input.fresh ? closeJob(tx, issue, job) : renewJob(tx, issue, job));
      if (job && input.rescope) await thawKeyRules(tx, job);

      const reason = `retried by ${actor.name}`;
      if (input.message && !input.fresh) await apply(tx, sendBack(view, actor.name));
      await dropWakes(tx, name, reason);
      await startAfresh(tx, issue);
      await issues.update(tx, name, { repeatRisk: null });
      await setStatus(tx, { issue: name, status: 'todo', reason });
      // It may have been held in `todo`, which is then no change of status.
      await deliverNews(tx, await issues.get(tx, name));
      const closed = input.fresh ? issue.jobId : null;
      await tx.emit({
        type: 'issue.retried',
        issue: name,
        jobId: closed,
        message: `issue ${name} ${reason}`,
      });
      if (input.message) await addComment(tx, name, authorOf(actor), input.message);
      if (agent && refusalOf(agent, 'assignment')) {
        await queueWake(tx, wakeAgent(agent, { issue: name, source: 'on_demand', reason: 'manual' }, reason));
      }
      return withOutlook(tx, name);
    }),
});

function refuseRetry(
  { issue: { name, archivedAt, executionRunId }, pendingApprovals: [approval], openCalls }: IssueView,
  isFresh: boolean,
): void {
  const refuse = (why: string) => new ReeveError('conflict', `cannot retry issue ${name}: ${why}`);
  if (archivedAt !== null) throw refuse('it was removed from git. Declare it again.');
  if (executionRunId !== null)
    throw refuse(`${executionRunId} is live. Wait, or stop it with: reeve cancel ${executionRunId}`);
  const call = callInTheWay(openCalls);
  if (call?.settler === 'person' && !isFresh)
    throw refuse(`the outcome of ${call.id} is unknown. First: ${resolveWith(call)}`);
  if (call && call.settler !== 'person')
    throw refuse(`${call.id} (${call.tool}) is still being seen through. Wait for it.`);
  if (approval) throw refuse(`it waits for a decision. Use: ${decideWith(approval.id)}`);
}

async function closeJob(tx: Tx, issue: Issue, job: Job): Promise<void> {
  await jobs.update(tx, job.id, { outcome: issue.status === 'done' ? 'succeeded' : 'cancelled' });
  await issues.update(tx, issue.name, { jobId: null });
}

/** Only the budgets follow the current RunSpec. The rest stays frozen, since receipts depend on it. */
async function renewJob(tx: Tx, issue: Issue, job: Job): Promise<void> {
  const current = await findResource(tx, 'RunSpec', issue.runSpec);
  const runSpec = job.runSpec && current ? { ...job.runSpec, budgets: current.spec.budgets } : job.runSpec;
  await jobs.update(tx, job.id, { runSpec, ...NOTHING_USED });
  await renewRetries(tx, job.id);
}

export const assign = operation({
  summary: 'Give an issue to another agent or person. An assignee that git declares is changed in git.',
  for: 'operators',
  input: z.strictObject({
    issue: issueName,
    agent: reference.optional().describe('The agent to assign it to.'),
    user: shortText.optional().describe('The person to assign it to.'),
  }),
  perform: ({ agent = null, user = null, ...input }, { write }) =>
    write(async (tx, actor) => {
      if ((agent === null) === (user === null))
        throw new ReeveError('usage', 'give an agent or a user, and not both.');
      const { name } = await targetIssue(tx, actor, input.issue);
      const declared = await findResource(tx, 'Issue', name);
      if (declared?.spec.assigneeAgent ?? declared?.spec.assigneeUser) {
        throw new ReeveError(
          'refused',
          `git owns the assignee of issue ${name}. Change it in ${declared?.file}.`,
        );
      }
      if (agent) await getLiveAgent(tx, agent);
      await assignIssue(tx, { issue: name, agent, user, reason: `reassigned by ${actor.name}` });
      return withOutlook(tx, name);
    }),
});

async function withOutlook(tx: Tx, name: string) {
  const view = await observeIssue(tx, name);
  const { why, next } = outlookOf(view, await observeWorld(tx));
  return {
    message: `issue ${name} is ${view.issue.status}: ${why}; ${next}`,
    issue: name,
    status: view.issue.status,
  };
}
