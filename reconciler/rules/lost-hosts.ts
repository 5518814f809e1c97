import { type Call, UNLAUNCHED } from '../../state/tables/calls.ts';
import type { RunFailure } from '../ports.ts';
import { type Receipt, receiptFor } from './receipts.ts';

export function hostLost(host: string): RunFailure {
  return { code: 'host_lost', message: `its host ${host} lost its lease` };
}

/**
 * A lost host cannot be proven dead, and a frozen one may yet send its call. So nobody's word that the
 * effect has not happened settles it: it is sent again only to a provider that honours the key.
 */
export function receiptOnLostHost(call: Call, now: number): Receipt {
  const error = `its host ${call.host} lost its lease`;
  // The handle must be stored before the gate opens, and the ledger will now refuse it.
  if (call.handle === UNLAUNCHED) return receiptFor(call, { effect: 'none', cause: 'temporary', error }, now);
  const receipt = receiptFor(
    call,
    { effect: 'lost', error: `${error}, and may yet send it if it is only frozen` },
    now,
  );
  return { ...receipt, ...(receipt.settler === 'verify' && { settler: 'person' }) };
}
