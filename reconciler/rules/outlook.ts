import type { Agent } from '../../state/tables/agents.ts';
import type { Approval } from '../../state/tables/approvals.ts';
import type { Call } from '../../state/tables/calls.ts';
import type { Issue } from '../../state/tables/issues.ts';
import type { Delivery } from '../../state/tables/job-deliveries.ts';
import type { Wake } from '../../state/tables/wakes.ts';
import type { Action } from '../actions.ts';
import type { IssueView, World } from '../views.ts';
import { decideWith } from './approvals.ts';
import { hasTimer, holdOn, refusalOf } from './availability.ts';
import { type Cause, causeOfHold, causeOfStandstill, decisionOn, type Remedy } from './causes.ts';
import { REPEAT_RISKS } from './holds.ts';
import { callInTheWay, resolveWith } from './open-calls.ts';
import { howItEnded, pastRejection } from './recover.ts';
import { reviewIssue } from './review.ts';
import { reviewWith } from './rework.ts';
import { isSettling, whySettling } from './settling.ts';
import { type Situation, situationOf } from './situation.ts';
import { awaitedAgent } from './spared-work.ts';

/** Reeve cannot see an outside system, so after this long without news a person is asked to look. */
const MAX_OUTSIDE_WAIT_MS = 24 * 60 * 60 * 1000;

/** The answer to "why is this not running, and what happens next?", from the issue alone. */
export interface Outlook {
  situation: Situation;
  why: string;
  next: string;
  /** Null if it goes on by itself, once the issues that it `awaits` are over. */
  cause: Cause | null;
  awaits: string[] | 'children';
}

type Account = Omit<Outlook, 'situation'>;

const says = (why: string, next: string): Account => ({ why, next, cause: null, awaits: [] });

/** The issue is itself where the wait ends. */
function asks(
  { name, title }: Issue,
  why: string,
  next: string,
  remedy: Remedy | null,
  more: Partial<Cause> = {},
): Account {
  const need = { kind: 'issue', name, why, next, title, remedy } as const;
  return { ...says(why, next), cause: { key: `issue ${name}`, need, urgency: 'now', ...more } };
}

/** Nothing is wrong with such an issue, unless an agent's work waits for it. */
const IDLE = { urgency: 'if_awaited', isUnannounced: true } as const;

function heldBy(cause: Cause): Account {
  return { ...says(cause.need.why, `it waits. To let it run: ${cause.need.next}`), cause };
}

/** Puts the rules' own verdict into words. It decides nothing itself. */
export function outlookOf(view: IssueView, world: World): Outlook {
  const situation = situationOf(view);
  const account = atRisk(view, situation) ?? ACCOUNTS[situation](view, world);
  const moves = situation === 'finished' ? [] : reviewIssue(view, world).flatMap(describeMove);
  if (moves.length === 0) return { situation, ...account };
  return { situation, ...says(account.why, `the next pass ${moves.join(', and ')}`) };
}

/** Whatever else such an issue is said to wait for, no answer to that starts it. */
function atRisk({ issue, isStepRejected }: IssueView, situation: Situation): Account | null {
  const { name, wait, repeatRisk } = issue;
  if (!repeatRisk || isStepRejected || (situation !== 'blocked' && situation !== 'in_review')) return null;
  const next = `another run may repeat an effect. Check what it has done, then finish it, or: reeve issue retry ${name}`;
  return asks(issue, wait?.what ?? REPEAT_RISKS[repeatRisk], next, { type: 'retry', issue: name });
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

  backlog: ({ issue }) =>
    asks(
      issue,
      'it is in the backlog, which wakes nobody',
      `nothing, until its status is set to todo, in git or with: reeve issue retry ${issue.name}`,
      { type: 'retry', issue: issue.name },
      IDLE,
    ),

  awaiting_call: ({ issue, openCalls }) => {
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
    if (call.settler === 'person') {
      const next = `check with the provider, then: ${resolveWith(call)}`;
      return asks(issue, why, next, { type: 'resolve', call: call.id }, { covers: [call.id] });
    }
    return says(
      why,
      call.settler === 'verify' ? 'Reeve asks the provider' : 'Reeve sends it again, with the same key',
    );
  },

  awaiting_blockers: (view, world) => {
    const { issue, blockers } = view;
    const awaits = blockers.map(({ name }) => name);
    const why = `it waits for ${blockers.map(({ name, status }) => `${name} (${status})`).join(', ')}`;
    const dead = blockers.find((blocker) => blocker.status === 'cancelled')?.name;
    if (dead) {
      const drop = `drop it from blockedBy or with: reeve issue unblock ${issue.name} --by ${dead}`;
      const next = `a cancelled blocker never resolves. Reopen ${dead}, or ${drop}`;
      const once = { key: `cancelled ${dead}`, isUnannounced: true };
      return { ...asks(issue, why, next, { type: 'reopen', blocker: dead }, once), awaits };
    }
    if (issue.wait?.on !== 'halt' && issue.wait?.on !== 'person')
      return { ...says(why, 'it becomes ready when they are done'), awaits };
    const own = atRisk(view, 'blocked') ?? ACCOUNTS.blocked(view, world);
    return { ...own, why: `${own.why}; also, ${why}`, awaits };
  },

  awaiting_approval: ({ issue, pendingApprovals }) =>
    asks(
      issue,
      `it waits for approval: ${pendingApprovals.map((approval) => approval.question).join('; ')}`,
      pendingApprovals.map(({ id }) => decideWith(id)).join('; '),
      decisionOn(pendingApprovals[0] as Approval),
      { covers: pendingApprovals.map(({ id }) => id) },
    ),

  delivering: ({ delivery }, { now }) => {
    const { branch, problem, retryAt } = delivery as Delivery;
    if (retryAt === null || retryAt <= now)
      return says(
        `its work is being checked and pushed to ${branch}`,
        'it goes to review, or back to its agent',
      );
    return says(
      `its delivery is delayed: ${problem}`,
      `it is tried again at ${new Date(retryAt).toISOString()}`,
    );
  },

  queued: ({ agent, job, queuedWake }, world) => {
    const { reason, detail, notBefore, agent: woken } = queuedWake as Wake;
    const cause = agent && causeOfStandstill(agent, world, reason === 'next_step' ? job?.host : null);
    if (cause) return heldBy(cause);
    const why = `a wake is queued (${reason}): ${detail}`;
    if (notBefore !== null && notBefore > world.now)
      return says(why, `it starts at ${new Date(notBefore).toISOString()}`);
    return says(why, `it starts when ${woken} and the fleet have a free slot`);
  },

  blocked: (view, world) => {
    const { issue } = view;
    const { name, wait } = issue;
    if (wait?.on === 'halt') return halted(view, wait.what, world);
    const why = `it waits for ${wait?.who ?? (wait?.on === 'person' ? 'a person' : `an ${wait?.on}`)}: ${wait?.what}`;
    if (wait?.on === 'person') {
      const answer = { type: 'answer', issue: name, question: wait.what } as const;
      return asks(issue, why, `answer with: reeve issue comment ${name} -m TEXT`, answer);
    }
    const next = `a comment wakes its assignee, and so does: reeve issue retry ${name}`;
    const overdueAt = issue.updatedAt + MAX_OUTSIDE_WAIT_MS;
    if (world.now < overdueAt) return asks(issue, why, next, null, { urgency: 'not_yet' });
    const since = new Date(issue.updatedAt).toISOString();
    return asks(issue, `${why} (no news since ${since})`, next, { type: 'retry', issue: name }, IDLE);
  },

  in_review: ({ issue, delivery }) => {
    const where = delivery?.pushed && (delivery.pullRequest?.url ?? `branch ${delivery.branch}`);
    const why = [`it waits for a review${where ? ` of ${where}` : ''}`, ...(issue.unmet ?? [])].join('; ');
    return asks(issue, why, reviewWith(issue.name, delivery), { type: 'review', issue: issue.name });
  },

  with_person: ({ issue }) =>
    asks(
      issue,
      `it belongs to ${issue.assigneeUser}, and Reeve never runs a person's issue`,
      `reeve issue done ${issue.name}, when it is`,
      null,
      IDLE,
    ),

  unassigned: ({ issue }) =>
    asks(
      issue,
      'it has no assignee',
      `nothing, until an agent claims it or: reeve issue assign ${issue.name} --agent NAME`,
      null,
      IDLE,
    ),

  ready: ({ agent }, world) => awaitingWake(agent as Agent, 'assignment', 'it is ready', world),

  resting: (view, world) => resting(view, view.agent as Agent, world),

  stranded: ({ agent, lastRun }, world) =>
    awaitingWake(agent as Agent, 'automation', howItEnded(lastRun), world),
};

/** The issue that met its agent's fault first waits for the agent, like those behind it. */
function halted(view: IssueView, why: string, world: World): Account {
  const { issue, isStepRejected } = view;
  const { name } = issue;
  if (isStepRejected) return asks(issue, why, pastRejection(name), null);
  const own = asks(issue, why, `mend the cause, then: reeve issue retry ${name}`, {
    type: 'retry',
    issue: name,
  });
  const agent = awaitedAgent(view);
  const hold = agent && holdOn(agent, world);
  if (!hold) return own;
  const next = `it resumes by itself when agent ${agent.name} is well: ${hold.remedy}`;
  return { ...heldBy(causeOfHold(agent, hold, world)), why, next };
}

function awaitingWake(agent: Agent, source: Wake['source'], why: string, world: World): Account {
  const hold = holdOn(agent, world) ?? refusalOf(agent, source);
  return hold ? heldBy(causeOfHold(agent, hold, world)) : says(why, 'nothing');
}

function resting({ issue, job, lastRun, hasOpenChildren }: IssueView, agent: Agent, world: World): Account {
  const { name } = issue;
  const why = `${lastRun?.id} succeeded and left it in todo`;
  if (hasOpenChildren && !refusalOf(agent, 'automation'))
    return { ...says(why, `${agent.name} is woken when its children are finished`), awaits: 'children' };
  // A timer's run may not check out an issue whose steps Reeve runs, or that is worked on in a clone.
  if (hasTimer(agent) && !job?.runSpec?.steps.length && !job?.project) {
    const cause = causeOfStandstill(agent, world);
    return cause ? heldBy(cause) : says(why, `${agent.name} sees it again at its next timer wake`);
  }
  const next = `nothing, until a comment or: reeve wake ${agent.name} --issue ${name}`;
  return asks(issue, why, next, { type: 'wake', issue: name, agent: agent.name }, { isUnannounced: true });
}
