import { resolveWith } from '../../../reconciler/rules/open-calls.ts';
import type { Snapshot } from '../../../state/store.ts';
import { attempts, calls } from '../../../state/tables/calls.ts';
import { jobs } from '../../../state/tables/jobs.ts';
import { steps } from '../../../state/tables/steps.ts';
import { attemptItem, callItem, payloadItem } from '../calls.ts';

export async function describeCall(db: Snapshot, id: string) {
  const call = await calls.get(db, id);
  const earlier = await attempts.select(db, 'WHERE call_id = ? ORDER BY number', [id]);
  const latest =
    call.attempt > (earlier.at(-1)?.number ?? 0) ? [{ ...call, callId: id, number: call.attempt }] : [];
  return {
    ...callItem(call),
    issue: (await jobs.get(db, call.jobId)).issue,
    step: (await steps.find(db, call.stepId))?.name ?? null,
    /** What a person must do, if anything. */
    next: call.settler === 'person' ? `check with the provider, then: ${resolveWith(call)}` : null,
    args: payloadItem(call.args),
    response: call.response && payloadItem(call.response),
    attempts: [...earlier, ...latest].map(attemptItem),
  };
}
