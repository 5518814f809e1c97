import type { Tx } from '../../state/store.ts';
import { type Call, calls, runningBuiltIns } from '../../state/tables/calls.ts';
import { jobs } from '../../state/tables/jobs.ts';
import type { Run } from '../../state/tables/runs.ts';
import { classOfBuiltIn } from '../rules/built-ins.ts';
import { aboutRun } from './run-event.ts';

/** More of a built-in call's arguments or output is in its run's log. */
export const MAX_BUILT_IN_TEXT = 4000;

export interface BuiltInUse {
  /** The program's own id for the call. */
  id: string;
  tool: string;
  args: string;
}

export interface BuiltInOutcome {
  output: string;
  isError: boolean;
}

export const CUT_OFF: BuiltInOutcome = {
  output: 'its run ended before it answered, so it may have done some or all of its work',
  isError: true,
};

/** A model mints the ids and may use one again, so `earlier` counts the run's calls that had it before. */
export function builtInKey(run: Run, id: string, earlier: number): string {
  return `${run.id}:${earlier}:${id}`;
}

/** Records and counts the call. It writes no checkpoint, and is not progress. */
export async function startBuiltIn(tx: Tx, run: Run, key: string, use: BuiltInUse): Promise<Call> {
  const call: Call = {
    id: tx.newId('call'),
    ...{ jobId: run.jobId, runId: run.id, lastRunId: run.id, stepId: run.stepId },
    ...{ tool: use.tool, sideEffect: classOfBuiltIn(use.tool), sender: 'built_in' },
    ...{ idempotencyKey: key, correlationId: use.id, args: { text: clip(use.args) } },
    policy: { onUnknown: 'ask', onError: 'failed', approval: 'none' },
    ...{ status: 'running', attempt: 1, tries: 1, replays: 0, inDoubt: false },
    ...{ approvalId: null, owner: null, host: null, handle: null, settler: null, retryAt: null },
    ...{ response: null, error: null, resolvedBy: null },
    ...{ createdAt: tx.now, startedAt: tx.now, endedAt: null },
  };
  await calls.insert(tx, call);
  await jobs.update(tx, run.jobId, { callsUsed: (await jobs.get(tx, run.jobId)).callsUsed + 1 });
  const event = aboutRun(run, 'call.running', `called ${call.tool} (${call.id})`);
  await tx.emit({ ...event, callId: call.id, attempt: call.attempt });
  return call;
}

export async function endBuiltIn(tx: Tx, run: Run, call: Call, outcome: BuiltInOutcome): Promise<void> {
  const text = clip(outcome.output);
  const receipt = outcome.isError
    ? ({ status: 'failed', error: text || 'the tool reported an error' } as const)
    : ({ status: 'succeeded', response: { text } } as const);
  await calls.update(tx, call.id, { ...receipt, endedAt: tx.now });
  const event = aboutRun(run, `call.${receipt.status}`, `${call.id} (${call.tool}) ${receipt.status}`);
  await tx.emit({ ...event, callId: call.id });
}

/** No built-in call outlives its run. */
export async function cutOffBuiltIns(tx: Tx, run: Run): Promise<void> {
  for (const call of await runningBuiltIns(tx, run.id)) await endBuiltIn(tx, run, call, CUT_OFF);
}

function clip(text: string): string {
  return text.length > MAX_BUILT_IN_TEXT ? `${text.slice(0, MAX_BUILT_IN_TEXT)}…` : text;
}
