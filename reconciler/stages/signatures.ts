import { shortRevision } from '../../specs/short-revision.ts';
import type { Store } from '../../state/store.ts';
import { liveHosts } from '../../state/tables/hosts.ts';
import {
  type Signature,
  type SyncProblem,
  type SyncState,
  sync,
  syncState,
} from '../../state/tables/sync.ts';
import type { Ports, Verdict } from '../ports.ts';

/**
 * Makes every reconciler of this store verify against `file`, unless it names its own. Null ends that.
 * A sync that is under way finds the generation changed, and begins again.
 */
export async function requireSignatures(store: Store, file: string | null): Promise<void> {
  if ((await store.read(syncState)).trustedKeys === file) return;
  await store.write(async (tx) => {
    const { generation, trustedKeys } = await syncState(tx);
    await sync.update(tx, 1, {
      generation: generation + 1,
      trustedKeys: file,
      ...(!file && { signature: null }),
    });
    if (file && trustedKeys) return;
    const message = file
      ? `from now on a revision must be signed by a key in ${file}`
      : 'revisions no longer need a signature';
    await tx.emit({ type: 'revision.trust_changed', message });
  });
}

export function distrustOf(verdict: Verdict | null, applied: string | null): SyncProblem | null {
  if (!verdict?.refusal) return null;
  const { revision, refusal } = verdict;
  const standing = revision === applied ? 'was applied earlier and stays, but is not trusted' : 'is held';
  return { kind: 'untrusted', message: `revision ${shortRevision(revision)} ${standing}: ${refusal}` };
}

export function signatureOf({ runner }: Ports, verdict: Verdict | null): Signature | null {
  return (
    verdict && { revision: verdict.revision, keys: verdict.keys, signer: verdict.signer, host: runner.host }
  );
}

/**
 * Whether another live host has given the stored verdict on `revision`. It is then overturned only by
 * applying the revision, or hosts whose lists differ would contradict each other on every pass.
 */
export async function isJudgedElsewhere(
  { store, runner }: Ports,
  { signature }: SyncState,
  revision: string | null,
): Promise<boolean> {
  if (!store.isShared || signature?.revision !== revision || signature.host === runner.host) return false;
  return (await store.read((db) => liveHosts(db, db.now))).some(({ name }) => name === signature.host);
}
