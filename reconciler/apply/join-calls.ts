import type { Tx } from '../../state/store.ts';
import { moveCalls, openCallsOf } from '../../state/tables/calls.ts';
import { type Job, jobs, keyingsOf } from '../../state/tables/jobs.ts';
import { askAbout } from '../rules/open-calls.ts';
import { addComment, REEVE } from './comments.ts';

/**
 * Hands the calls that a run made before it had an issue to that issue's job, whose runs may ask for them
 * again. They keep their keys, which providers have seen, so the job learns how those were made.
 */
export async function joinCalls(tx: Tx, from: Job, to: Job, issue: string): Promise<void> {
  if (from.keyRules === null) return;
  const keyRules = { ...to.keyRules };
  for (const [id, rules] of Object.entries(from.keyRules)) {
    const own = keyRules[id] ?? { ...rules, earlier: [] };
    keyRules[id] = { ...own, earlier: [...(own.earlier ?? []), ...keyingsOf(rules, from.id, tx.now)] };
  }
  for (const call of await openCallsOf(tx, [from.id]))
    if (call.settler === 'person') await addComment(tx, issue, REEVE, askAbout(call));
  await moveCalls(tx, from.id, to.id);
  await jobs.update(tx, to.id, { keyRules, lastCallId: from.lastCallId ?? to.lastCallId });
}
