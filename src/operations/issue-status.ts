import * as z from 'zod';
import { addComment } from '../../reconciler/apply/comments.ts';
import { apply } from '../../reconciler/apply/index.ts';
import { setStatus } from '../../reconciler/apply/issues.ts';
import { observeIssue } from '../../reconciler/observe.ts';
import { looseEnds } from '../../reconciler/rules/completion.ts';
import { handOver } from '../../reconciler/rules/deliveries.ts';
import { holdOnIssue } from '../../reconciler/rules/holds.ts';
import { ReeveError } from '../../specs/errors.ts';
import type { IssueStatus } from '../../specs/kinds/issue.ts';
import { oneLine } from '../../specs/printable.ts';
import type { Tx } from '../../state/store.ts';
import { type Issue, isFinished, issues, type Wait } from '../../state/tables/issues.ts';
import { jobDeliveries } from '../../state/tables/job-deliveries.ts';
import { findResource } from '../../state/tables/resources.ts';
import { stepsAtHand } from '../../state/tables/steps.ts';
import { unmetConditions } from '../runner/stop-conditions.ts';
import { ownIssue, refuseIfForeign, takeIssue, targetIssue } from './access.ts';
import { flag, issueName, message, optionalComment, shortText } from './inputs.ts';
import { type Actor, authorOf, operation, type Request, type Result } from './operation.ts';

interface Move {
  issue?: string | undefined;
  message?: string | undefined;
  status: IssueStatus;
  wait?: Wait;
  unmet?: string[];
}

async function moveIssue(
  tx: Tx,
  actor: Actor,
  { issue: name, message, status, wait, unmet }: Move,
): Promise<Result> {
  const issue = await targetIssue(tx, actor, name);
  const author = authorOf(actor);
  if (status === 'todo' && issue.repeatRisk && !isFinished(issue.status))
    throw new ReeveError('conflict', `${holdOnIssue(issue)}`);
  const holdsForReview = status === 'in_review' && actor.kind === 'operator';
  let isToDeliver = false;
  if (issue.status === status && !wait && !holdsForReview) {
    await refuseIfForeign(tx, actor, issue);
  } else {
    refuseIfFinished(issue);
    await ownIssue(tx, actor, issue);
    const reason = wait ? `waits for ${wait.who ?? 'a person'}: ${wait.what}` : `${author.name} said so`;
    const { runId } = author;
    const delivery = await jobDeliveries.find(tx, (await issues.get(tx, issue.name)).jobId);
    isToDeliver = runId !== undefined && delivery !== null && (status === 'done' || status === 'in_review');
    if (runId !== undefined && (status === 'done' || status === 'in_review')) {
      const word = { runId, status, answer: message ?? null, unmet: unmet ?? [] };
      await apply(tx, [handOver(issue.name, delivery, word, reason)]);
    } else {
      // A run that goes on to block or release its issue has taken its word back.
      if (runId && delivery) await jobDeliveries.update(tx, delivery.jobId, { request: null });
      await setStatus(tx, { issue: issue.name, status, wait, byRun: runId, reason });
    }
  }
  if (message) await addComment(tx, issue.name, author, message);
  if (isToDeliver) {
    const said = `Reeve will check and deliver the work on ${issue.name} when this run ends. End it now`;
    return { message: said, issue: issue.name, status: 'in_progress' };
  }
  return { message: `issue ${issue.name} is ${status}`, issue: issue.name, status };
}

export function refuseIfFinished({ name, status }: Issue): void {
  if (!isFinished(status)) return;
  throw new ReeveError(
    'conflict',
    `issue ${name} is ${status}. A person can reopen it with: reeve issue retry ${name}`,
  );
}

const statusInput = z.strictObject({ issue: issueName, message: optionalComment });

export const checkout = operation({
  summary: 'Take an issue and mark it in progress. On a conflict another run owns it: do not retry.',
  for: 'both',
  input: statusInput,
  perform: (input, { write }) =>
    write(async (tx, actor) => {
      const issue = await targetIssue(tx, actor, input.issue);
      await (actor.kind === 'run' ? takeIssue(tx, actor.run, issue) : takeAsPerson(tx, actor.name, issue));
      if (input.message) await addComment(tx, issue.name, authorOf(actor), input.message);
      return { message: `issue ${issue.name} is checked out`, issue: issue.name, status: 'in_progress' };
    }),
});

async function takeAsPerson(tx: Tx, person: string, issue: Issue): Promise<void> {
  const { name, assigneeAgent, executionRunId } = issue;
  refuseIfFinished(issue);
  if (assigneeAgent !== null || executionRunId !== null) {
    const owner = executionRunId ?? `agent ${assigneeAgent}`;
    throw new ReeveError('conflict', `issue ${name} is owned by ${owner}. Reassign it first.`);
  }
  await issues.update(tx, name, { assigneeUser: issue.assigneeUser ?? person });
  await setStatus(tx, { issue: name, status: 'in_progress', reason: `checked out by ${person}` });
}

export const release = operation({
  summary: 'Give up a checkout. The issue goes back to todo and keeps its assignee.',
  for: 'both',
  isReport: true,
  input: statusInput,
  perform: (input, { write }) => write((tx, actor) => moveIssue(tx, actor, { ...input, status: 'todo' })),
});

export const done = operation({
  summary:
    "Finish an issue. An agent's word counts only once the stop conditions and expected outputs are met.",
  for: 'both',
  isReport: true,
  input: statusInput,
  async perform(input, request) {
    const shortfalls = await shortfallsOf(request, input.issue, 'done');
    return request.write(async (tx, actor) => {
      const issue = await targetIssue(tx, actor, input.issue);
      if (actor.kind === 'run' && actor.run.stepId && issue.jobId === actor.run.jobId) {
        if (input.message) await addComment(tx, issue.name, authorOf(actor), input.message);
        return {
          message: 'this run is one step of the job: end it, and Reeve takes the next',
          issue: issue.name,
          status: issue.status,
        };
      }
      if (shortfalls.length > 0)
        throw new ReeveError('refused', `issue ${issue.name} is not done: ${shortfalls.join('; ')}.`);
      return moveIssue(tx, actor, { ...input, status: 'done' });
    });
  },
});

/** What stands against an agent's word that an issue is done. Nothing stands against a person's, and a step has no say. */
async function shortfallsOf(
  { read, store, places }: Request,
  name: string | undefined,
  status: 'done' | 'in_review',
): Promise<string[]> {
  const view = await read(async (db, actor) => {
    if (actor.kind !== 'run' || (actor.run.stepId && status === 'done')) return null;
    const { issue, job, openCalls } = await observeIssue(db, (await targetIssue(db, actor, name)).name);
    const declared = job ? undefined : (await findResource(db, 'RunSpec', issue.runSpec))?.spec;
    const wants = declared ? declared.stopConditions.length + declared.artifacts.expectedOutputs.length : 0;
    const loose = looseEnds({ run: actor.run, openCalls, steps: job ? await stepsAtHand(db, [job]) : [] });
    return isFinished(issue.status) ? null : { job, loose, wants, runId: actor.run.id };
  });
  if (!view) return [];
  if (!view.job)
    return view.wants > 0
      ? ['it has not been checked out, so nothing that its RunSpec asks for is there']
      : [];
  return [...view.loose, ...(await unmetConditions(store, places, view.job, view.runId))];
}

export const review = operation({
  summary: 'Hand an issue to a person for review.',
  for: 'both',
  isReport: true,
  input: statusInput,
  async perform(input, request) {
    const unmet = await shortfallsOf(request, input.issue, 'in_review');
    return request.write(async (tx, actor) => {
      const result = await moveIssue(tx, actor, { ...input, status: 'in_review', unmet });
      return { ...result, message: [result.message, ...unmet].join('; ') };
    });
  },
});

export const cancelIssue = operation({
  summary: 'Cancel an issue, and stop its run.',
  for: 'operators',
  input: statusInput,
  perform: (input, { write }) =>
    write((tx, actor) => moveIssue(tx, actor, { ...input, status: 'cancelled' })),
});

export const block = operation({
  summary: 'Say that an issue cannot go on, and who must do what.',
  for: 'both',
  isReport: true,
  input: z.strictObject({
    issue: issueName,
    message: message.describe('What must be done before the issue can go on.'),
    who: shortText.optional().describe('The person or outside system that must do it.'),
    external: flag.describe('The wait is for an outside system, and needs no person.'),
  }),
  perform: ({ who = null, external, ...input }, { write }) => {
    const wait: Wait = external
      ? { on: 'external', who: who ?? 'an outside system', what: oneLine(input.message, 500) }
      : { on: 'person', who, what: oneLine(input.message, 500) };
    return write((tx, actor) => moveIssue(tx, actor, { ...input, status: 'blocked', wait }));
  },
});
