import { type Issue, isWorkable } from '../../state/tables/issues.ts';
import type { Delivery, DeliveryRequest } from '../../state/tables/job-deliveries.ts';
import type { Action } from '../actions.ts';
import type { Setback, Taken } from '../delivery/project-site.ts';
import type { IssueView } from '../views.ts';
import { resumeWith } from './recover.ts';

const FIRST_BACK_OFF_MS = 2000;
const MAX_BACK_OFF_MS = 600_000;
/** About a day of them. */
const MAX_DELIVERY_TRIES = 150;

/** An issue whose agent has asked for a delivery. */
export type DeliveryView = IssueView & { delivery: Delivery & { request: DeliveryRequest } };

const NO_SETBACK = { tries: 0, problem: null, retryAt: null };

function note({ jobId }: Delivery, changes: Partial<Delivery>, reason = ''): Action {
  return { type: 'note_delivery', jobId, changes, reason };
}

/** A run's word that its work is done or fit for review. With a project, that only asks for a delivery. */
export function handOver(
  issue: string,
  delivery: Delivery | null,
  word: Omit<DeliveryRequest, 'stage'>,
  reason: string,
): Action {
  const { status, runId: byRun, unmet } = word;
  if (!delivery) return { type: 'set_status', issue, status, byRun, unmet, reason };
  return { type: 'request_delivery', issue, request: { ...word, stage: { name: 'take' } }, reason };
}

/** The files are taken only once the run has ended, and whatever would hold a run back holds a delivery back. */
export function isDeliveryDue(view: IssueView, now: number): view is DeliveryView {
  const { issue, delivery, blockers } = view;
  const isFree = issue.executionRunId === null && !issue.repeatRisk && blockers.length === 0;
  return (
    Boolean(delivery?.request) && isFree && isWorkable(issue.status) && (delivery?.retryAt ?? now) <= now
  );
}

/** Moves an issue on whose delivery cannot. */
export function followDelivery({ issue, delivery, queuedWake }: IssueView): Action[] {
  if (!delivery || !isWorkable(issue.status) || issue.executionRunId !== null) return [];
  if (delivery.ending) return [blockEnded(issue, delivery)];
  // A person who comments on a delivery that was refused wants the agent to change something first.
  const wasRefused = delivery.request && delivery.problem !== null && delivery.retryAt === null;
  if (!wasRefused || queuedWake?.reason !== 'issue_commented') return [];
  return [note(delivery, { request: null, ...NO_SETBACK }, 'the agent is to act on a comment first')];
}

export function blockEnded({ name }: Issue, { branch, ending, pullRequest }: Delivery): Action {
  const reason =
    ending === 'deleted'
      ? `its branch ${branch} was deleted before a merge`
      : `${pullRequest?.url ?? branch} is ${ending}, and a job has one pull request`;
  const undo = ending === 'deleted' ? 'Restore the branch' : 'Reopen it';
  const comment = [
    `Blocked because ${reason}. The work is still in the job's clone: reeve diff ${name}`,
    ending === 'merged' ? 'Finish the issue' : `${undo} and then: reeve issue retry ${name}`,
    `Or start a new job, from the newest code and whatever the branch still holds: reeve issue retry ${name} --fresh`,
  ].join('\n');
  return { type: 'block_issue', issue: name, reason, comment };
}

/** What follows once the agent's files have been taken and checked. */
export function afterTaking(view: DeliveryView, taken: Taken): Action[] {
  const { issue, delivery } = view;
  const { request } = delivery;
  const goOn = (stage: DeliveryRequest['stage'], more: Partial<Delivery> = {}) => [
    note(delivery, { request: { ...request, stage }, ...more }),
  ];
  switch (taken.type) {
    case 'commit':
      return goOn({ name: 'push', sha: taken.sha, replaces: taken.replaces }, { checks: taken.checks });
    case 'unchanged':
      return delivery.pushed === null
        ? finish(view, request.status, 'it changed no file')
        : goOn({ name: 'announce' });
    case 'refused': {
      const { why, checks = delivery.checks } = taken;
      const changes = { request: null, checks, ...NO_SETBACK };
      return [
        note(delivery, changes),
        { type: 'return_work', issue: issue.name, runId: request.runId, reason: why },
      ];
    }
  }
}

export function afterPush({ delivery }: DeliveryView, sha: string): Action[] {
  const request = { ...delivery.request, stage: { name: 'announce' } } as const;
  const changes = { request, pushed: sha, mergesBase: false, ...NO_SETBACK };
  return [note(delivery, changes, `${sha.slice(0, 7)} was pushed to ${delivery.branch}`)];
}

export function afterAnnouncing(view: DeliveryView): Action[] {
  const { delivery } = view;
  const where = delivery.pullRequest?.url ?? `branch ${delivery.branch}`;
  return [
    note(delivery, { round: delivery.round + 1 }),
    ...finish(view, 'in_review', `delivered as ${where}`),
  ];
}

function finish(
  { issue, delivery }: DeliveryView,
  status: DeliveryRequest['status'],
  reason: string,
): Action[] {
  const { runId: byRun, unmet } = delivery.request;
  const isHeld = !isWorkable(issue.status);
  return [
    note(delivery, { request: null, ...NO_SETBACK }),
    // A person may have blocked or finished it while its files were on their way.
    ...(isHeld ? [] : [{ type: 'set_status', issue: issue.name, status, byRun, unmet, reason } as const]),
  ];
}

/** A remote that is down only delays a delivery. A refusal goes to a person, and the request waits for their retry. */
export function afterSetback({ issue, delivery }: DeliveryView, setback: Setback, now: number): Action[] {
  const { kind, message: problem, retryAt } = setback;
  const tries = delivery.tries + 1;
  // The commit was made for a branch that has moved, or was turned down for what is in it.
  const startsOver = kind === 'stale' || (kind === 'refused' && delivery.request.stage.name === 'push');
  const request = startsOver ? ({ ...delivery.request, stage: { name: 'take' } } as const) : delivery.request;
  if (kind !== 'refused' && tries < MAX_DELIVERY_TRIES) {
    const isFirstMiss = kind === 'stale' && tries === 1;
    const backOffMs = isFirstMiss ? 0 : Math.min(FIRST_BACK_OFF_MS * 2 ** (tries - 1), MAX_BACK_OFF_MS);
    const changes = { request, tries, problem, retryAt: retryAt ?? now + backOffMs };
    return [note(delivery, changes, problem === delivery.problem ? '' : `it is delayed: ${problem}`)];
  }
  const reason = `its work cannot be delivered: ${problem}`;
  const comment = `Blocked because ${reason}\nNo edit is lost. A retry delivers it with no new run, and a comment has the agent act first.\n${resumeWith(issue.name)}`;
  return [
    note(delivery, { request, tries: 0, problem, retryAt: null }),
    ...(isWorkable(issue.status)
      ? [{ type: 'block_issue', issue: issue.name, reason, comment } as const]
      : []),
  ];
}
