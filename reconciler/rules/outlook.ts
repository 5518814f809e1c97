import type { Call } from '../../state/tables/calls.ts';
import type { Action } from '../actions.ts';
import type { IssueView, World } from '../views.ts';
import { decideWith } from './approvals.ts';
import { type Hold, hasTimer, holdOn, refusalOf } from './availability.ts';
import { REPEAT_RISKS } from './holds.ts';
import { callInTheWay, resolveWith } from './open-calls.ts';
import { whyNoHost } from './placement.ts';
import { howItEnded, pastRejection } from './recover.ts';
import { reviewIssue } from './review.ts';
import { isSettling, whySettling } from './settling.ts';
import { type Situation, situationOf } from './situation.ts';

/** The answer to "why is this not running, and what happens next?". */
export interface Outlook {
  situation: Situation;
  why: string;
  next: string;
  needsPerson: boolean;
}

type Account = Omit<Outlook, 'situation'>;

const says = (why: string, next: string, needsPerson = false): Account => ({ why, next, needsPerson });

/** Puts the rules' own verdict into words. It decides nothing itself. */
export function outlookOf(view: IssueView, world: World): Outlook {
  const situation = situationOf(view);
  const account = atRisk(view, situation) ?? ACCOUNTS[situation](view, world);
  const moves = situation === 'finished' ? [] : reviewIssue(view, world).flatMap(describeMove);
  if (moves.length === 0) return { situation, ...account };
  return { situation, ...says(account.why, `the next pass ${moves.join(', and ')}`) };
}

/** Whatever else such an issue is said to wait for, no answer to that starts it. */
function atRisk(
  { issue: { name, wait, repeatRisk }, isStepRejected }: IssueView,
  situation: Situation,
): Account | null {
  if (!repeatRisk || isStepRejected || (situation !== 'blocked' && situation !== 'in_review')) return null;
  const next = `another run may repeat an effect. Check what it has done, then finish it, or: reeve issue retry ${name}`;
  return says(wait?.what ?? REPEAT_RISKS[repeatRisk], next, true);
}

function describeMove(action: Action): string[] {
  if (action.type === 'block_issue')
    return [action.call ? `blocks it until ${action.call} is settled` : 'blocks it and asks a person'];
  if (action.type === 'set_status') return [`sets it to ${action.status}`];
  return action.type === 'wake_agent' && !action.skip
    ? [`wakes ${action.wake.agent} (${action.wake.reason})`]
    : [];
}

const ACCOUNTS: Record<Situation, (view: IssueView, world: World) => Account> = {
  finished: ({ issue }) =>
    issue.beforeRemoval
      ? says('it was removed from git', 'it resumes if it is declared again')
      : says(`it is ${issue.status}`, `nothing, unless it is reopened with: reeve issue retry ${issue.name}`),

  running: ({ issue }) =>
    says(`${issue.executionRunId} is live`, `follow it with: reeve logs ${issue.executionRunId} -f`),

  backlog: () => says('it is in the backlog, which wakes nobody', 'nothing, until its status is set to todo'),

  awaiting_call: ({ openCalls }) => {
    const call = callInTheWay(openCalls) as Call;
    const subject = `${call.id} (${call.tool})`;
    if (call.status === 'running')
      return says(`${subject} is still under way`, 'it goes on when that has ended');
    if (isSettling(call))
      return says(
        whySettling(call),
        'verify is asked again, and the call is sent again only if it finds nothing then',
      );
    const why = `the outcome of ${subject} is unknown: ${call.error}`;
    if (call.settler === 'person')
      return says(why, `check with the provider, then: ${resolveWith(call)}`, true);
    return says(
      why,
      call.settler === 'verify' ? 'Reeve asks the provider' : 'Reeve sends it again, with the same key',
    );
  },

  awaiting_blockers: ({ issue, blockers }) => {
    const why = `it waits for ${blockers.map(({ name, status }) => `${name} (${status})`).join(', ')}`;
    const dead = blockers.find((blocker) => blocker.status === 'cancelled');
    if (!dead)
      return says(
        why,
        'it becomes ready when they are done',
        issue.wait?.on === 'halt' || issue.wait?.on === 'person',
      );
    const drop = `drop it from blockedBy or with: reeve issue unblock ${issue.name} --by ${dead.name}`;
    return says(why, `a cancelled blocker never resolves. Reopen ${dead.name}, or ${drop}`, true);
  },

  awaiting_approval: ({ pendingApprovals }) =>
    says(
      `it waits for approval: ${pendingApprovals.map((approval) => approval.question).join('; ')}`,
      pendingApprovals.map(({ id }) => decideWith(id)).join('; '),
      true,
    ),

  queued: ({ agent, job, queuedWake }, world) => {
    const hold = agent && holdOn(agent, world);
    if (hold) return held(hold);
    const finisher = queuedWake?.reason === 'next_step' ? job?.host : null;
    const homeless = agent && whyNoHost(agent, world, finisher);
    if (homeless)
      return says(homeless, 'it starts when such a host takes work. See them with: reeve get hosts', true);
    const why = `a wake is queued (${queuedWake?.reason}): ${queuedWake?.detail}`;
    const notBefore = queuedWake?.notBefore ?? 0;
    if (notBefore > world.now) return says(why, `it starts at ${new Date(notBefore).toISOString()}`);
    return says(why, `it starts when ${queuedWake?.agent} and the fleet have a free slot`);
  },

  blocked: ({ issue: { name, wait }, isStepRejected }) => {
    const retry = `reeve issue retry ${name}`;
    if (wait?.on === 'halt')
      return says(wait.what, isStepRejected ? pastRejection(name) : `mend the cause, then: ${retry}`, true);
    const why = `it waits for ${wait?.who ?? (wait?.on === 'person' ? 'a person' : `an ${wait?.on}`)}: ${wait?.what}`;
    if (wait?.on === 'person') return says(why, `answer with: reeve issue comment ${name} -m TEXT`, true);
    return says(why, `a comment wakes its assignee, and so does: ${retry}`);
  },

  in_review: ({ issue: { name } }) =>
    says(
      'it waits for a review',
      `reeve issue done ${name}, or ask for changes with: reeve issue comment ${name} -m TEXT`,
      true,
    ),

  with_person: ({ issue }) =>
    says(
      `it belongs to ${issue.assigneeUser}, and Reeve never runs a person's issue`,
      `reeve issue done ${issue.name}, when it is`,
    ),

  unassigned: () => says('it has no assignee', 'nothing, until it is assigned or an agent claims it'),

  ready: ({ agent }, world) =>
    held(agent && (holdOn(agent, world) ?? refusalOf(agent, 'assignment')), 'it is ready'),

  resting: ({ issue, agent, lastRun }) => {
    const why = `${lastRun?.id} succeeded and left it in todo`;
    if (agent && hasTimer(agent)) return says(why, `${agent.name} sees it again at its next timer wake`);
    return says(
      why,
      `nothing, until a comment or: reeve wake ${issue.assigneeAgent} --issue ${issue.name}`,
      true,
    );
  },

  stranded: ({ agent, lastRun }, world) =>
    held(agent && (holdOn(agent, world) ?? refusalOf(agent, 'automation')), howItEnded(lastRun)),
};

/** A pause is a person's own doing. The other holds need one, or the issue would wait unseen. */
function held(hold: Hold | null, otherwise = ''): Account {
  if (!hold) return says(otherwise, 'nothing');
  return says(hold.why, `it waits. To let it run: ${hold.remedy}`, hold.kind !== 'paused');
}
