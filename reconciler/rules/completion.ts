import type { Action } from '../actions.ts';
import type { RunView } from '../views.ts';
import { isOver } from '../../state/tables/steps.ts';

export type Completion = { actions: Action[] } | { shortfall: string };

/**
 * What follows when a run that its exit completes has succeeded, and still owns its issue: the next
 * step, or else the issue is done. `unmet` lists the stop conditions and outputs that are missing.
 */
export function complete({ run, steps, openCalls }: RunView, issue: string, unmet: string[]): Completion {
  const own = steps.find((step) => step.id === run.stepId);
  if (own && own.status !== 'running') return { shortfall: `step ${own.name} ${own.status}: ${own.error}` };
  const [open] = openCalls;
  if (open) return { shortfall: `${open.id} (${open.tool}) is ${open.status}` };

  const next = steps.find((step) => step.kind !== 'recorded' && !isOver(step) && step !== own);
  if (next) {
    const wake = { agent: run.agent, issue, source: 'automation', reason: 'next_step' } as const;
    return { actions: [{ type: 'wake_agent', wake, reason: `step ${next.name} is next` }] };
  }
  if (unmet.length > 0) return { shortfall: unmet.join('; ') };
  return { actions: [{ type: 'set_status', issue, status: 'done', reason: `${run.id} succeeded` }] };
}
