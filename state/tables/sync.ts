import type { Diagnostic } from '../../specs/diagnostic.ts';
import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';

/** Why the source's newest revision is not the applied one. */
export type SyncProblem =
  | { kind: 'invalid'; message: string; diagnostics: Diagnostic[] }
  | { kind: 'held' | 'unreadable' | 'untrusted'; message: string };

/** What verifying a revision found. */
export interface Signature {
  revision: string;
  /** A digest of the file of trusted keys. Null if the revision could not be verified at all. */
  keys: string | null;
  /** Null if no listed key signed it. */
  signer: string | null;
  host: string;
}

export interface SyncState {
  id: 1;
  /** Counts every change that sync makes to this row. A commit id cannot, since a force push may bring one back. */
  generation: number;
  /** Which source the applied revision was read from. */
  source: string | null;
  /** What is read when no ref is given: a branch's full name, or `HEAD` for whatever is checked out. */
  branch: string | null;
  applied: string | null;
  appliedAt: number | null;
  attempted: string | null;
  attemptedAt: number | null;
  problem: SyncProblem | null;
  /** When a pass last ended, on any host. An embedded store keeps that in a file. */
  passedAt: number | null;
  /** The branches that reconcilers have written status to. Whoever serves webhooks must know them. */
  statusBranches: string[] | null;
  /** The file of keys that a reconciler verifies against, if it names none itself. */
  trustedKeys: string | null;
  /** Of the attempted revision. */
  signature: Signature | null;
}

export const sync = new Table<SyncState>('sync', {
  noun: 'sync state',
  key: 'id',
  json: ['problem', 'statusBranches', 'signature'],
});

export function syncState(sql: Sql): Promise<SyncState> {
  return sync.get(sql, 1);
}
