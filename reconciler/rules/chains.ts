import type { Routine } from '../../state/tables/routines.ts';
import type { Run } from '../../state/tables/runs.ts';
import type { IssueView } from '../views.ts';
import { resumeWith } from './recover.ts';
import type { Firing } from './routines.ts';

const DEFAULT_MAX_CHAIN = 20;
/** What a run did comes back as a delivery within this time. */
const ECHO_MS = 2 * 60 * 1000;

/**
 * Bounds a Routine whose own work fires it again. Reeve cannot see who caused a delivery, so it counts those that
 * each follow a new run of the Routine closely. Past the bound the issue is made but not run, which ends a loop and
 * loses no request. `recent` are its open issues and that of the last delivery.
 */
export function boundChain(
  { name, spec, chain }: Pick<Routine, 'name' | 'spec' | 'chain'>,
  firing: Firing,
  recent: IssueView[],
  now: number,
): Firing & Pick<Routine, 'chain'> {
  const { outcome, issue } = firing;
  if (outcome !== 'fired' || issue === null) return { ...firing, chain };
  const run = runJustBefore(recent, now);
  if (!run || !chain) return { ...firing, chain: { length: 0, runId: null, issue } };

  const limit = spec.maxChain ?? DEFAULT_MAX_CHAIN;
  const isStopped = chain.length >= limit;
  const held = recent.find((view) => view.issue.name === chain.issue && view.issue.status === 'blocked');
  if (isStopped && held)
    return {
      outcome: 'coalesced',
      issue: chain.issue,
      reason: `${chain.issue} waits for a person`,
      actions: [],
      chain,
    };
  const next = {
    length: isStopped ? 0 : chain.length + Number(run.id !== chain.runId),
    runId: run.id,
    issue,
  };
  if (next.length < limit) return { ...firing, chain: next };

  const reason = `routine ${name} may be firing itself: ${limit} deliveries in a row have each followed a run of its own`;
  const remedy = 'Keep what its runs do from reaching its webhook, or raise maxChain.';
  const comment = `Blocked because ${reason}.\n${remedy}\n${resumeWith(issue)}`;
  return {
    ...firing,
    reason: `${firing.reason}, and blocked it: ${reason}`,
    actions: [...firing.actions, { type: 'block_issue', issue, reason, comment }],
    chain: next,
  };
}

function runJustBefore(recent: IssueView[], now: number): Run | undefined {
  return recent
    .flatMap(({ lastRun }) =>
      lastRun && Math.abs(now - (lastRun.endedAt ?? now)) <= ECHO_MS ? [lastRun] : [],
    )
    .sort((a, b) => b.seq - a.seq)[0];
}
