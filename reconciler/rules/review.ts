import { isWorkable } from '../../state/tables/issues.ts';
import type { WakeReason } from '../../state/tables/wakes.ts';
import type { Action } from '../actions.ts';
import type { IssueView, World } from '../views.ts';
import { refusalOf, stopOn, wakeAgent } from './availability.ts';
import { blockOrphan } from './declarations.ts';
import { followDelivery } from './deliveries.ts';
import { bringNews, holdOnIssue } from './holds.ts';
import { whySpent } from './job-budgets.ts';
import { followCalls } from './open-calls.ts';
import { blockSpent, keepHeld, recoverStranded } from './recover.ts';
import { situationOf } from './situation.ts';
import { resumeWithAgent } from './spared-work.ts';

/** The next move for an open issue. Ask again after applying it, until there is none. */
export function reviewIssue(view: IssueView, world: World): Action[] {
  const aboutCalls = followCalls(view);
  if (aboutCalls.length > 0) return aboutCalls;
  const held = [...keepHeld(view), ...resumeWithAgent(view, world), ...followDelivery(view)];
  if (held.length > 0) return held;
  const news = [...followBlockers(view), ...followChildren(view)];
  if (news.length > 0) return news;

  const { issue, agent, job } = view;
  const situation = situationOf(view);
  // Left in todo it would look like work to its agent's timer, though no run could check it out.
  const spent = job && (situation === 'resting' || situation === 'ready') && whySpent(job);
  if (spent) return [blockSpent(issue.name, spent)];
  if (!agent || (situation !== 'ready' && situation !== 'stranded')) return [];
  if (agent.archivedAt !== null) return [blockOrphan(issue, `agent ${agent.name} was removed from git`)];
  if (situation === 'stranded') return recoverStranded(view, agent, world);
  if (stopOn(agent, world) ?? refusalOf(agent, 'assignment')) return [];
  return [
    wakeAgent(agent, { issue: issue.name, source: 'assignment', reason: 'issue_assigned' }, 'it is assigned'),
  ];
}

/** An issue with an unresolved blocker gets no run. The last blocker to be done wakes its assignee once. */
function followBlockers(view: IssueView): Action[] {
  const { issue, blockers, queuedWake } = view;
  if (blockers.length > 0) {
    const reason = `waits for ${blockers.map((blocker) => blocker.name).join(', ')}`;
    return [
      ...(issue.awaitsBlockers ? [] : [{ type: 'await_blockers' as const, issue: issue.name, reason }]),
      ...(queuedWake
        ? [{ type: 'skip_wake' as const, wake: queuedWake, reason: `the issue ${reason}` }]
        : []),
    ];
  }
  const blockedOnThem = issue.wait?.on === 'issue';
  if (!issue.awaitsBlockers && !blockedOnThem) return [];

  const reason = 'its blockers are done';
  const isNews = blockedOnThem || isWorkable(issue.status) || holdOnIssue(issue) !== null;
  return [
    { type: 'blockers_resolved', issue: issue.name, reason },
    ...(blockedOnThem
      ? [{ type: 'set_status' as const, issue: issue.name, status: 'todo' as const, reason }]
      : []),
    ...(isNews ? wakeAssignee(view, 'issue_blockers_resolved', reason) : []),
  ];
}

/** A parent's assignee hears once that all its children are over, as soon as the parent can run. */
function followChildren(view: IssueView): Action[] {
  const { issue, hasOpenChildren, blockers } = view;
  if (!issue.awaitsChildren || hasOpenChildren || blockers.length > 0) return [];
  const reason = 'all its children are finished';
  return [
    { type: 'children_completed', issue: issue.name, reason },
    ...(issue.status === 'backlog' ? [] : wakeAssignee(view, 'issue_children_completed', reason)),
  ];
}

function wakeAssignee({ issue, agent }: IssueView, reason: WakeReason, detail: string): Action[] {
  return agent ? [bringNews(issue, agent, reason, detail)] : [];
}
