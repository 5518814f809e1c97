import type { Conversation } from '../../state/tables/sessions.ts';
import type { Action } from '../actions.ts';
import type { RunFailure } from '../ports.ts';
import type { RunView } from '../views.ts';

/** A conversation goes on only with the model and in the folder that it was made with. */
export function canResume(stored: Conversation, model: string | null, cwd: string): boolean {
  return stored.model === model && stored.cwd === cwd;
}

/** The conversation is kept however the run ended, unless it is broken or was reset meanwhile. */
export function followSession(
  { run }: RunView,
  conversation: Conversation | null,
  failure: RunFailure | null,
): Action[] {
  if (failure?.class === 'stale_session')
    return [{ type: 'keep_session', run, conversation: null, reason: failure.message }];
  return conversation && !run.forgetsSession ? [{ type: 'keep_session', run, conversation, reason: '' }] : [];
}
