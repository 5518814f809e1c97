import type { Agent } from '../../state/tables/agents.ts';
import type { Issue } from '../../state/tables/issues.ts';
import type { Action } from '../actions.ts';
import type { RunFailure } from '../ports.ts';
import type { IssueView, RunView, World } from '../views.ts';
import { causeOf, waitsOutLimit } from './agent-faults.ts';
import { holdsOf } from './agent-holds.ts';
import { holdOn, wakeAgent } from './availability.ts';
import { riskAfter } from './holds.ts';
import { sameWork } from './retries.ts';

/**
 * A limit, a login or a set-up fault costs the work that met it nothing. The first issue to meet one of the last
 * two is blocked until its agent is well. Other work goes back in line, unless a transient retry sees to it.
 * Work that is unsafe to repeat is left to the ordinary rules.
 */
export function spareWork(
  view: RunView,
  issue: Issue | undefined,
  failure: RunFailure,
  world: World,
): Action[] {
  const { run, job, agent, openCalls } = view;
  const cause = causeOf(view, failure);
  const same = sameWork(view, issue);
  if ((cause !== 'limit' && cause !== 'login' && cause !== 'setup') || !same || riskAfter(run, agent))
    return [];

  const hasAdvanced = run.evidence === 'progress';
  const [hold] = hasAdvanced ? [] : holdsOf(agent, world, run.host);
  const reason = `${run.id} failed: ${failure.message}`;
  const unspent = (causedHold: boolean): Action[] =>
    hasAdvanced ? [] : [{ type: 'give_back_run', run, causedHold, reason }];
  const backInLine = [
    ...unspent(!hold),
    wakeAgent(agent, { ...same, source: run.source, reason: run.reason }, run.detail),
  ];
  if (cause === 'limit') return waitsOutLimit(view, failure, world.now) ? backInLine : unspent(false);
  if (openCalls.length > 0) return [];
  // Nothing else bounds work with no issue that advances and then fails, time after time.
  if (!issue) return hasAdvanced ? [] : backInLine;
  if (hold && hold.issue !== issue.name) return backInLine;

  const comment = [
    `Blocked because ${reason}`,
    `A retry cannot mend this, so none was made. The fault is that of agent ${agent.name}, and the issue resumes by itself when that is well.`,
    ...(run.startedAt === null ? [] : [`See its output with: reeve logs ${run.id}`]),
    `Once it is mended: reeve resume ${agent.name}, or reeve issue retry ${issue.name}`,
  ].join('\n');
  const hasBeenSaid = hold !== undefined && job.holdsCaused > 0;
  return [
    ...unspent(!hold),
    { type: 'block_issue', issue: issue.name, endsWithHold: true, reason, ...(!hasBeenSaid && { comment }) },
  ];
}

/** The agent whose fault the issue is blocked for, if the issue will resume when that is well. */
export function awaitedAgent({ issue, agent, lastRun }: IssueView): Agent | null {
  return issue.wait?.endsWithHold && agent && !issue.repeatRisk && !riskAfter(lastRun, agent) ? agent : null;
}

export function resumeWithAgent(view: IssueView, world: World): Action[] {
  const agent = awaitedAgent(view);
  if (!agent || holdOn(agent, world)) return [];
  return [
    {
      type: 'set_status',
      issue: view.issue.name,
      status: 'todo',
      reason: `agent ${agent.name} is no longer held`,
    },
  ];
}

/** For a probe that is due while nothing else is in line. */
export function resumeAsProbe(views: IssueView[], agent: Agent): Action[] {
  const issue = views.find(awaitedAgent)?.issue.name;
  if (issue === undefined) return [];
  const reason = `it tries whether agent ${agent.name} is well`;
  return [
    { type: 'set_status', issue, status: 'todo', reason },
    wakeAgent(agent, { issue, source: 'assignment', reason: 'issue_assigned' }, reason),
  ];
}
