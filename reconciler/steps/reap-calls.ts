import { type Call, calls, openCalls } from '../../state/tables/calls.ts';
import { jobs } from '../../state/tables/jobs.ts';
import type { Ports } from '../ports.ts';

/**
 * Takes up the calls whose sender has died. Reeve carries on with a Tool's call by itself. A program's
 * own function is beyond its reach, so that call is only marked as lost.
 */
export async function reapCalls({ store, runner, tools }: Ports): Promise<void> {
  const isOrphan = ({ owner, settler }: Call) =>
    settler !== 'person' && (owner === null || runner.isProcessGone(owner));
  for (const seen of (await store.read(openCalls)).filter(isOrphan)) {
    if (seen.sender === 'reeve') tools.settle(seen);
    if (seen.sender === 'reeve' || seen.status !== 'running') continue;

    const { recordLoss } = await import('../ledger/turn.ts');
    await store.write(async (tx) => {
      const call = await calls.get(tx, seen.id);
      if (call.status === 'running' && isOrphan(call))
        await recordLoss(tx, call, await jobs.get(tx, call.jobId));
    });
  }
}
