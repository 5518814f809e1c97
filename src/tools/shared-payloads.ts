import type { TurnInput } from '../../reconciler/ledger/request.ts';
import type { Call, Payload, StoredPayload } from '../../state/tables/calls.ts';
import { payloadFile, readPayload } from '../system/payloads.ts';
import { fetchFile, type Site, shareFile } from '../system/shared-files.ts';

/** Before a turn at the ledger: a payload that is kept in a file must be in a shared store before a row names it. */
export async function sharePayloads(site: Site, args: Payload, { report }: TurnInput): Promise<void> {
  for (const payload of inFiles(site, args, report && 'outcome' in report ? report.outcome.response : null)) {
    const file = payloadFile(site.places, payload);
    if (await fetchFile(site, file)) await shareFile(site, file, readPayload(site.places, payload));
  }
}

/** Brings to this host the payloads of a call that another one stored. */
export async function fetchPayloads(site: Site, { args, response }: Call): Promise<void> {
  for (const payload of inFiles(site, args, response))
    await fetchFile(site, payloadFile(site.places, payload));
}

function inFiles({ store }: Site, ...payloads: (Payload | null | undefined)[]): StoredPayload[] {
  return store.isShared ? payloads.filter((payload) => !!payload && 'sha256' in payload) : [];
}
