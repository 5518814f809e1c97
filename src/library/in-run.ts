import { randomUUID } from 'node:crypto';
import type { Turn, TurnInput } from '../../reconciler/ledger/request.ts';
import type { StepStatus } from '../../state/tables/steps.ts';
import { performFromRun } from '../in-run/client.ts';
import type { JobRecords } from './job-records.ts';

/** The job of the run that this process belongs to, kept by whichever reconciler is alive. */
export const runRecords: JobRecords = {
  flags: '',
  turnsOf(effect) {
    let callId: string | undefined;
    let last: { input: TurnInput; requestId: string } | undefined;
    return async (input) => {
      // A turn that is taken again keeps its id, so it is given the first answer and not a second attempt.
      if (last?.input !== input) last = { input, requestId: randomUUID() };
      const result = await performFromRun('effect_turn', { effect, callId, ...input }, process.env, {
        requestId: last.requestId,
      });
      callId ??= result.callId as string | undefined;
      return result.turn as Turn;
    };
  },
  async reportStep(report) {
    const { status, output } = await performFromRun('step', report);
    return { status: status as StepStatus, output };
  },
};
