import { isOver } from '../../state/tables/steps.ts';
import type { Action } from '../actions.ts';
import type { RunView } from '../views.ts';

export interface Completion {
  /** The run's own step, if it has one, has succeeded. */
  stepIsDone: boolean;
  /** Why the issue cannot go on from here. */
  shortfall: string | null;
  actions: Action[];
}

/**
 * What follows when a run that its exit completes has succeeded, and still owns its issue: the next
 * step, or else the issue is done. `unmet` lists the stop conditions and outputs that are missing.
 */
export function complete(
  { run, steps, openCalls: [open] }: RunView,
  issue: string,
  unmet: string[],
): Completion {
  const fallsShort = (shortfall: string, stepIsDone = false) => ({ stepIsDone, shortfall, actions: [] });
  const goesOn = (action: Action) => ({ stepIsDone: true, shortfall: null, actions: [action] });

  const own = steps.find((step) => step.id === run.stepId);
  if (own && own.status !== 'running') return fallsShort(`step ${own.name} ${own.status}: ${own.error}`);
  if (open) return fallsShort(`${open.id} (${open.tool}) is ${open.status}`);

  const next = steps.find((step) => step.kind !== 'recorded' && !isOver(step) && step !== own);
  if (next) {
    const wake = { agent: run.agent, issue, source: 'automation', reason: 'next_step' } as const;
    return goesOn({ type: 'wake_agent', wake, reason: `step ${next.name} is next` });
  }
  if (unmet.length > 0) return fallsShort(unmet.join('; '), true);
  return goesOn({ type: 'set_status', issue, status: 'done', reason: `${run.id} succeeded` });
}
