import type { Run } from '../../state/tables/runs.ts';
import type { Conversation } from '../../state/tables/sessions.ts';
import type { Action } from '../actions.ts';
import type { RunFailure, RunResult } from '../ports.ts';

/** A conversation is dropped once this many of its runs have failed in a row. */
const MAX_FAILURES = 2;

/** These befall a run from outside, as does every failure that has a class. */
const NOT_ITS_OWN = new Set(['cancelled', 'cost_limit', 'process_lost', 'host_lost']);

/** A conversation goes on only with the model and in the folder that it was made with. */
export function canResume(stored: Conversation, model: string | null, cwd: string): boolean {
  return stored.model === model && stored.cwd === cwd;
}

/**
 * When the provider will not take a resumed conversation, because it is too long or for the second time,
 * that is no fault of the work. It is then as stale as one that is gone, and earns the same fresh try.
 */
export function blameSession(run: Run, result: RunResult, failure: RunFailure): RunFailure {
  const isRefused =
    failure.code === 'context_overflow' ||
    (failure.code === 'provider_error' && failuresAfter(run, result, failure) >= MAX_FAILURES);
  const mayRepeat = run.config.autoRecover || !result.hasOutput;
  return result.resumed && isRefused && mayRepeat ? { ...failure, class: 'stale_session' } : failure;
}

/** The conversation is kept however the run ended, unless it is broken, keeps failing or was reset meanwhile. */
export function followSession(run: Run, result: RunResult, failure: RunFailure | null): Action[] {
  const { conversation } = result;
  const drop = (reason: string): Action[] => [{ type: 'keep_session', run, conversation: null, reason }];
  if (failure?.class === 'stale_session' || failure?.code === 'context_overflow')
    return drop(failure.message);
  if (!conversation || run.forgetsSession) return [];
  const failures = failuresAfter(run, result, failure);
  if (failures >= MAX_FAILURES) return drop(`${failures} of its runs failed in a row`);
  return [{ type: 'keep_session', run, conversation: { ...conversation, failures }, reason: '' }];
}

/** A run that made progress shows that its conversation works, however it ended. */
function failuresAfter(run: Run, { resumed }: RunResult, failure: RunFailure | null): number {
  if (!failure || run.evidence === 'progress') return 0;
  return (resumed?.failures ?? 0) + Number(!failure.class && !NOT_ITS_OWN.has(failure.code));
}
