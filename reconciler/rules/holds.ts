import type { Agent } from '../../state/tables/agents.ts';
import type { Issue, RepeatRisk } from '../../state/tables/issues.ts';
import type { Run } from '../../state/tables/runs.ts';
import type { WakeReason } from '../../state/tables/wakes.ts';
import type { Action, ActionOf } from '../actions.ts';
import { wakeAgent } from './availability.ts';

export const REPEAT_RISKS: Record<RepeatRisk, string> = {
  restored: 'it was restored, and may have had effects that it has no receipt for',
  no_recovery: 'a run fell short, and its agent had autoRecover: false',
};

/**
 * Why the issue gets no run until a person acts. Every wake, the gate and checkout ask this. What a run
 * blocks or sends to review itself is not held: news may start it again.
 */
export function holdOnIssue({ name, status, wait, statusByRun, repeatRisk }: Issue): string | null {
  if (repeatRisk) {
    const risk = `another run may repeat an effect (${REPEAT_RISKS[repeatRisk]})`;
    return `issue ${name} is held, because ${risk}. Only this lifts that: reeve issue retry ${name}`;
  }
  if (wait?.on === 'halt') return `issue ${name} is blocked until a person retries it`;
  if (statusByRun) return null;
  if (status === 'in_review') return `issue ${name} was put in review by a person or git`;
  return wait?.on === 'person' || wait?.on === 'external'
    ? `issue ${name} was blocked by a person or git`
    : null;
}

/** A person who asks for a run, by a comment or a wake, lifts any hold but one against a repeated effect. */
export function liftHold(issue: Issue, reason: string): Action[] {
  const yields = holdOnIssue(issue) !== null && !issue.repeatRisk;
  return yields ? [{ type: 'set_status', issue: issue.name, status: 'todo', reason }] : [];
}

/** Wakes an issue's agent with news. Under a hold the wake is only recorded, and the issue keeps the news. */
export function bringNews(
  issue: Issue,
  agent: Agent,
  reason: WakeReason,
  detail: string,
): ActionOf<'wake_agent'> {
  const wake = wakeAgent(agent, { issue: issue.name, source: 'automation', reason }, detail);
  const skip = holdOnIssue(issue);
  return skip ? { ...wake, skip } : wake;
}

/** `autoRecover: false` says that a second run may repeat what the first did, if that one ever started. */
export function riskAfter(run: Pick<Run, 'startedAt'> | null, agent: Agent): RepeatRisk | null {
  return run?.startedAt && !agent.spec.autoRecover ? 'no_recovery' : null;
}

export function holdFor(risk: RepeatRisk, issue: string): Action {
  return { type: 'hold_issue', issue, risk, reason: REPEAT_RISKS[risk] };
}
