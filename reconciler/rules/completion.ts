import { type Issue, isWorkable } from '../../state/tables/issues.ts';
import { isOver } from '../../state/tables/steps.ts';
import type { Action } from '../actions.ts';
import type { RunView } from '../views.ts';
import { handOver } from './deliveries.ts';
import { holdOnIssue } from './holds.ts';

export interface Completion {
  /** The run's own step, if it has one, has succeeded. */
  stepIsDone: boolean;
  /** Why the issue cannot go on from here. */
  shortfall: string | null;
  actions: Action[];
}

/**
 * What follows when a run that its exit completes has succeeded, and still owns its issue: the next
 * step, or else the issue is handed over. `unmet` lists the stop conditions and outputs that are missing.
 */
export function complete(view: RunView, issue: string, unmet: string[]): Completion {
  const { run, steps } = view;
  const fallsShort = (shortfall: string, stepIsDone = false) => ({ stepIsDone, shortfall, actions: [] });
  const goesOn = (action: Action) => ({ stepIsDone: true, shortfall: null, actions: [action] });

  const own = steps.find((step) => step.id === run.stepId);
  if (own && own.status !== 'running') return fallsShort(`step ${own.name} ${own.status}: ${own.error}`);
  const loose = looseEnds(view);
  if (loose.length > 0) return fallsShort(loose.join('; '));

  const next = steps.find((step) => step.kind !== 'recorded' && !isOver(step) && step !== own);
  if (next) {
    const wake = { agent: run.agent, issue, source: 'automation', reason: 'next_step' } as const;
    return goesOn({ type: 'wake_agent', wake, reason: `step ${next.name} is next` });
  }
  if (unmet.length > 0) return fallsShort(unmet.join('; '), true);
  const word = { runId: run.id, status: 'done' as const, answer: null, unmet };
  return goesOn(handOver(issue, view.delivery, word, `${run.id} succeeded`));
}

/** What a run has begun and not seen through. Neither its exit nor its word finishes an issue over these. */
export function looseEnds({ run, steps, openCalls }: Pick<RunView, 'run' | 'steps' | 'openCalls'>): string[] {
  return [
    ...openCalls.map(({ id, tool, status }) => `${id} (${tool}) is ${status}`),
    ...steps
      .filter(({ kind, status, runId }) => kind === 'recorded' && status === 'running' && runId === run.id)
      .map(({ name }) => `step ${name} was started, and never reported as done, failed or skipped`),
  ];
}

/**
 * A run was told that its report would be applied, and the report, which would have made the issue wait, was
 * not. So the issue waits for a person: nothing may finish it, and another run would only repeat the first.
 * `isConflict`: it was refused for the state that the issue is in, which loses nothing if that is a wait.
 */
export function missWait(issue: Issue, runId: string, isConflict: boolean): Action[] {
  const endsByItself = issue.status === 'blocked' && !holdOnIssue(issue);
  const goesOn = isWorkable(issue.status) || (endsByItself && !isConflict);
  if (!goesOn || issue.lastRunId !== runId) return [];
  const reason = `a report of ${runId} that may have made it wait was not applied`;
  return [{ type: 'block_issue', issue: issue.name, reason, byRun: runId }];
}
