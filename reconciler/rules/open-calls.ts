import type { Call } from '../../state/tables/calls.ts';
import type { Action } from '../actions.ts';
import type { IssueView } from '../views.ts';
import { isSettling, whySettling } from './settling.ts';

/** The call that keeps a job from starting a run. One that only its own program can settle does not. */
export function callInTheWay(open: Call[]): Call | undefined {
  return (
    open.find(({ settler }) => settler === 'person') ??
    open.find(({ status, sender }) => status === 'running' || sender === 'reeve') ??
    open.find(isSettling)
  );
}

/**
 * Why a job with no issue gets no run. No review brings such work back, so it waits only for a call that a person
 * has been told of, or that wakes it when it has settled.
 */
export function whyJobWaits(open: Call[]): string | null {
  const call = open.find((each) => each.settler === 'person' || isSettling(each));
  return call ? whatIsUnknown(call) : null;
}

export function resolveWith({ id }: Call): string {
  return `reeve ledger resolve ${id} --as succeeded|failed`;
}

/**
 * An outcome that only a person can find out blocks the issue, and the person's word unblocks it. So does a
 * call that is settling, once its run has ended: the run that follows such a wait is no recovery.
 */
export function followCalls({ issue, agent, openCalls }: IssueView): Action[] {
  const { name, status, wait, executionRunId } = issue;
  const mayRunAgain = executionRunId === null && agent?.spec.autoRecover !== false;
  const call =
    openCalls.find(({ settler }) => settler === 'person') ??
    (mayRunAgain ? openCalls.find(isSettling) : undefined);
  if (wait?.on === 'call' && wait.who !== call?.id) {
    return [{ type: 'set_status', issue: name, status: 'todo', reason: `${wait.who} is settled` }];
  }
  if (!call || (status !== 'todo' && status !== 'in_progress')) return [];

  const byRun = executionRunId ?? undefined;
  const reason = isSettling(call) ? whySettling(call) : whatIsUnknown(call);
  return [{ type: 'block_issue', issue: name, reason, call: call.id, byRun }];
}

/** Said on the issue whatever its status, since one that is finished or waits for something else is not blocked. */
export function askAbout(call: Call): string {
  return [
    `A person is needed because ${whatIsUnknown(call)}: ${call.error}`,
    'The effect may or may not have happened, and Reeve will not repeat it on a guess.',
    `Check with the provider (key ${call.idempotencyKey}${call.correlationId ? `, its id ${call.correlationId}` : ''}).`,
    `Then settle it with: ${resolveWith(call)}`,
  ].join('\n');
}

function whatIsUnknown({ id, tool }: Call): string {
  return `the outcome of ${id} (${tool}) is unknown`;
}
