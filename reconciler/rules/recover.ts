import type { Agent } from '../../state/tables/agents.ts';
import { isWorkable } from '../../state/tables/issues.ts';
import type { Run } from '../../state/tables/runs.ts';
import type { Action } from '../actions.ts';
import type { IssueView, World } from '../views.ts';
import { refusalOf, stopOn, wakeAgent } from './availability.ts';
import { holdFor, REPEAT_RISKS, riskAfter } from './holds.ts';
import { whySpent } from './job-budgets.ts';
import { isRecovery } from './situation.ts';

const MAX_RECOVERIES = 1;

const ONLY_A_RETRY = 'Another run may repeat an effect, so no comment or wake starts one.';

/** An agent's open issue must have a way forward: try once more, then ask a person. */
export function recoverStranded(view: IssueView, agent: Agent, world: World): Action[] {
  const { issue, lastRun } = view;
  const risk = riskAfter(lastRun, agent);
  if (risk)
    return [holdFor(risk, issue.name), ...keepHeld({ ...view, issue: { ...issue, repeatRisk: risk } })];
  const tried = whyGiveUp(view, agent, world);
  if (tried) return [giveUp(view, tried)];
  if (stopOn(agent, world) ?? refusalOf(agent, 'automation')) return [];
  const reason = issue.status === 'todo' ? 'assignment_recovery' : 'continuation';
  return [wakeAgent(agent, { issue: issue.name, source: 'automation', reason }, howItEnded(lastRun))];
}

/** An issue that may repeat an effect goes to a person, and back to one whatever else makes it ready. */
export function keepHeld(view: IssueView): Action[] {
  const { name, status, repeatRisk, assigneeUser } = view.issue;
  if (!repeatRisk || !isWorkable(status) || assigneeUser !== null) return [];
  if (repeatRisk === 'no_recovery' && view.lastRun) {
    const tried = `It was not retried, because agent ${view.lastRun.agent} has autoRecover: false.`;
    return [giveUp(view, `${tried} ${ONLY_A_RETRY}`)];
  }
  const reason = REPEAT_RISKS[repeatRisk];
  const comment = `Blocked because ${reason}.\n${ONLY_A_RETRY}\n${resumeWith(name)}`;
  return [{ type: 'block_issue', issue: name, reason, comment }];
}

/** Says what was tried, if nothing more should be. */
function whyGiveUp({ issue, lastRun, job }: IssueView, agent: Agent, { fleet }: World): string | null {
  if (lastRun?.failure === 'setup' || lastRun?.failure === 'auth')
    return 'A retry cannot mend this, so none was made.';
  const spent = job && whySpent(job);
  if (spent) return `It was not retried, because ${spent}.`;
  if (!agent.spec.autoRecover)
    return `It was not retried, because agent ${agent.name} has autoRecover: false.`;
  const retries = job?.transientRetries ?? 0;
  if (lastRun?.failure === 'transient' && retries >= fleet.transientRetryDelaysSec.length) {
    return `The failure looked temporary, and has outlasted ${retries} delayed retries.`;
  }
  if (issue.recoveries < MAX_RECOVERIES) return null;
  const retry =
    lastRun && isRecovery(lastRun) ? `That run was the one retry (${lastRun.reason})` : 'It was retried once';
  return `${retry}, and there has been no durable progress since.`;
}

function giveUp({ issue, lastRun, isStepRejected }: IssueView, tried: string): Action {
  const reason = howItEnded(lastRun);
  const logs = lastRun?.startedAt ? [`See its output with: reeve logs ${lastRun.id}`] : [];
  const remedy = isStepRejected ? `To go on, ${pastRejection(issue.name)}` : resumeWith(issue.name);
  const comment = [`Blocked because ${sentence(reason)}`, tried, ...logs, remedy].join('\n');
  return { type: 'block_issue', issue: issue.name, reason, comment };
}

export function blockSpent(issue: string, reason: string): Action {
  return { type: 'block_issue', issue, reason, comment: `Blocked because ${reason}.\n${resumeWith(issue)}` };
}

export function resumeWith(issue: string): string {
  return `Resume it with: reeve issue retry ${issue}`;
}

/** A plain retry keeps the job, and so would meet the same rejection. */
export function pastRejection(issue: string): string {
  return `finish or cancel the issue, or start a new job, which may repeat every side effect: reeve issue retry ${issue} --fresh`;
}

function sentence(text: string): string {
  return /[.!?]$/.test(text) ? text : `${text}.`;
}

export function howItEnded(run: Run | null): string {
  if (!run) return 'it is in progress with no run';
  const shortfall = run.error ? `: ${run.error}` : '';
  if (run.liveness === 'empty') return `${run.id} ended with no output and did nothing${shortfall}`;
  if (run.status === 'succeeded') return `${run.id} ended without finishing the issue${shortfall}`;
  const verb =
    run.status === 'timed_out' ? 'timed out' : run.status === 'cancelled' ? 'was cancelled' : 'failed';
  return `${run.id} ${verb}: ${run.error}`;
}
