import * as z from 'zod';
import { askForProbe } from '../../reconciler/apply/agent-holds.ts';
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
import { observeIssue, observeIssues, observeWorld } from '../../reconciler/observe.ts';
import { decideWith } from '../../reconciler/rules/approvals.ts';
import { refusalOf, wakeAgent } from '../../reconciler/rules/availability.ts';
import { holdOnIssue, REPEAT_RISKS } from '../../reconciler/rules/holds.ts';
import { callInTheWay, resolveWith } from '../../reconciler/rules/open-calls.ts';
import { outlookOf } from '../../reconciler/rules/outlook.ts';
import { pastRejection } from '../../reconciler/rules/recover.ts';
import { sendBack } from '../../reconciler/rules/rework.ts';
import type { IssueView } from '../../reconciler/views.ts';
import { ReeveError } from '../../specs/errors.ts';
import type { Tx } from '../../state/store.ts';
import { getLiveAgent } from '../../state/tables/agents.ts';
import { renewRetries } from '../../state/tables/calls.ts';
import { type Issue, issues, openIssuesOf } from '../../state/tables/issues.ts';
import { jobDeliveries } from '../../state/tables/job-deliveries.ts';
import { type Job, jobs, NOTHING_USED } from '../../state/tables/jobs.ts';
import { findResource } from '../../state/tables/resources.ts';
import { thawKeyRules } from '../tools/key-rules.ts';
import { targetIssue } from './access.ts';
import { flag, issueName, optionalComment, reference, shortText } from './inputs.ts';
import { authorOf, type Callers, operation } from './operation.ts';

export const retry = operation({
  summary: 'Put an issue back to todo with renewed budgets. Its job keeps its checkpoints and receipts.',
  for: 'operators',
  input: z.strictObject({
    issue: issueName,
    agent: reference
      .optional()
      .describe("Instead of one issue: all of this agent's blocked issues that are safe to retry."),
    message: optionalComment,
    rescope: flag.describe(
      "Makes the job take its Tools' scopes as they are now. What was sent is not sent again.",
    ),
    fresh: flag.describe('Starts a new job, which may repeat every side effect of the old one.'),
  }),
  perform: (input, { write }) =>
    write(async (tx, actor) => {
      if (input.agent !== undefined) return retryAllOf(tx, input.agent, input, actor);
      const { name } = await targetIssue(tx, actor, input.issue);
      const view = await observeIssue(tx, name);
      const obstacle = whyNoRetry(view, input.fresh);
      if (obstacle) throw new ReeveError('conflict', `cannot retry issue ${name}: ${obstacle}`);
      await retryOne(tx, view, input, actor);
      return withOutlook(tx, name);
    }),
});

interface Request {
  issue?: string | undefined;
  message?: string | undefined;
  rescope: boolean;
  fresh: boolean;
}

type Operator = Callers['operators'];

async function retryAllOf(tx: Tx, agent: string, input: Request, actor: Operator) {
  if (input.issue !== undefined)
    throw new ReeveError('usage', 'name an issue or give --agent, and not both.');
  if (input.fresh)
    throw new ReeveError('usage', '--fresh may repeat every side effect, so it takes one issue at a time.');
  await getLiveAgent(tx, agent);
  const blocked = (await openIssuesOf(tx, agent)).filter(({ status }) => status === 'blocked');
  const retried: string[] = [];
  const leftOut: { issue: string; why: string }[] = [];
  for (const view of await observeIssues(tx, blocked)) {
    const why = whyNoRetry(view, false) ?? whyNotWithOthers(view);
    if (why) leftOut.push({ issue: view.issue.name, why });
    else {
      await retryOne(tx, view, input, actor);
      retried.push(view.issue.name);
    }
  }
  const outcome = `retried ${retried.length} of the ${blocked.length} blocked issues of agent ${agent}`;
  const lines = [outcome, ...leftOut.map(({ issue, why }) => `left out ${issue}: ${why}`)];
  return { message: lines.join('\n'), agent, retried, leftOut };
}

/** What a person must decide about the issue by itself, or no retry would help. */
function whyNotWithOthers({ issue, isStepRejected }: IssueView): string | null {
  const { name, wait, repeatRisk } = issue;
  const byName = `reeve issue retry ${name}`;
  if (repeatRisk)
    return `its retry may repeat an effect (${REPEAT_RISKS[repeatRisk]}). Check what it has done, then: ${byName}`;
  if (isStepRejected) return `a call of its job was rejected. To go on, ${pastRejection(name)}`;
  if (wait?.on === 'issue') return 'it goes on when its blockers are done';
  return wait?.on !== 'halt' && holdOnIssue(issue)
    ? `a person or git blocked it. To lift that: ${byName}`
    : null;
}

async function retryOne(tx: Tx, view: IssueView, input: Request, actor: Operator): Promise<void> {
  const { issue, job, agent } = view;
  const { name } = issue;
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
  await askForProbe(tx, agent);
}

function whyNoRetry(
  { issue: { archivedAt, executionRunId }, pendingApprovals: [approval], openCalls }: IssueView,
  isFresh: boolean,
): string | null {
  if (archivedAt !== null) return 'it was removed from git. Declare it again.';
  if (executionRunId !== null)
    return `${executionRunId} is live. Wait, or stop it with: reeve cancel ${executionRunId}`;
  const call = callInTheWay(openCalls);
  if (call?.settler === 'person' && !isFresh)
    return `the outcome of ${call.id} is unknown. First: ${resolveWith(call)}`;
  if (call && call.settler !== 'person')
    return `${call.id} (${call.tool}) is still being seen through. Wait for it.`;
  return approval ? `it waits for a decision. Use: ${decideWith(approval.id)}` : null;
}

async function closeJob(tx: Tx, issue: Issue, job: Job): Promise<void> {
  await jobs.update(tx, job.id, { outcome: issue.status === 'done' ? 'succeeded' : 'cancelled' });
  await jobDeliveries.update(tx, job.id, { request: null });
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
