import { ReeveError } from '../../specs/errors.ts';
import { shortRevision } from '../../specs/short-revision.ts';
import type { Store, Tx } from '../../state/store.ts';
import { liveHosts } from '../../state/tables/hosts.ts';
import {
  type Signature,
  type SyncProblem,
  type SyncState,
  sync,
  syncState,
} from '../../state/tables/sync.ts';
import { notify } from '../apply/notifications.ts';
import type { Loaded, Ports, Source } from '../ports.ts';
import { REVISION_REMEDIES } from '../rules/revision.ts';
import { applyChanges, compareRevision } from './changes.ts';
import { appliedRevision, compareEdits } from './edits.ts';
import { distrustOf, isJudgedElsewhere, signatureOf } from './signatures.ts';

const MAX_RACES = 5;

/** With `onlyEdits`, the resources that it leaves out are unchanged, not removed. */
type Valid = Loaded & { onlyEdits?: boolean };

type Reading = { signature: Signature | null } & (
  | { revision: string | null; problem: SyncProblem }
  | { revision: string; loaded: Valid }
  | { revision: string; isApplied: true }
);

type Difference = Awaited<ReturnType<typeof compareRevision>>;

export interface SyncOptions {
  /** Consent to a revision that would be held. */
  allowPrune: boolean;
  /** What this reconciler's previous sync left, so that a bad revision is not read over and over. */
  previous: SyncState | null;
}

/**
 * Applies the source's newest revision, whole or not at all. The store is read before the source and
 * written only if it has not changed since, so a stale view never undoes a newer revision.
 */
export async function syncRevision(ports: Ports, options: SyncOptions): Promise<SyncState> {
  const { store, source } = ports;
  for (let race = 1; ; race++) {
    const before = await store.read(syncState);
    const reading = race <= MAX_RACES && (await readSource(ports, before, options));
    if (!reading) return before;
    if ('isApplied' in reading) return keepUp(ports, before, reading.signature);
    if ('problem' in reading && (await isOfThisHost(ports, before, reading.revision, reading.problem)))
      return { ...before, problem: reading.problem };
    // Only a sync changes the resources that this compares with, so it needs no lock.
    const judged = 'problem' in reading ? reading : { ...reading, ...(await compare(store, reading.loaded)) };
    ports.crashPoint('sync:read');

    const after = await store.write(async (tx) => {
      if ((await syncState(tx)).generation !== before.generation) return null;
      const problem = 'problem' in judged ? judged.problem : await tryRevision(tx, judged, options);
      await record(tx, before, source, reading, problem);
      return syncState(tx);
    });
    if (after) return after;
  }
}

/** The branch and the trusted keys can change while the revision does not, and that is no new revision. */
async function keepUp(ports: Ports, before: SyncState, found: Signature | null): Promise<SyncState> {
  const branch = ports.source.branch?.() ?? before.branch;
  const isNews =
    found &&
    found.keys !== before.signature?.keys &&
    !(await isJudgedElsewhere(ports, before, found.revision));
  if (branch === before.branch && !isNews) return before;
  const signature = isNews ? found : before.signature;
  return ports.store.write(async (tx) => {
    const { generation } = await syncState(tx);
    if (generation === before.generation)
      await sync.update(tx, 1, { branch, signature, generation: generation + 1 });
    return syncState(tx);
  });
}

/** One host's trouble with its source or its keys is not the fleet's, while others can go on. */
async function isOfThisHost(ports: Ports, state: SyncState, revision: string | null, { kind }: SyncProblem) {
  const { store } = ports;
  if (kind === 'untrusted') return isJudgedElsewhere(ports, state, revision);
  return (
    kind === 'unreadable' && store.isShared && (await store.read((db) => liveHosts(db, db.now))).length > 1
  );
}

/** Null with nothing new to judge, unless the source is at the applied revision. */
async function readSource(
  ports: Ports,
  state: SyncState,
  { previous }: SyncOptions,
): Promise<Reading | null> {
  const { source, store } = ports;
  let revision: string | null = null;
  let { signature } = state;
  try {
    revision = await source.head(state);
    const verdict = (await source.verify?.(revision, state)) ?? null;
    const distrust = distrustOf(verdict, state.applied);
    signature = signatureOf(ports, verdict);
    const known = source.id === state.source && state.applied !== null;
    const judged = state.problem
      ? previous?.generation === state.generation && state.problem.kind !== 'unreadable'
      : known;
    const distrusted = state.problem?.kind === 'untrusted' ? state.problem : null;
    if (judged && revision === state.attempted && distrust?.message === distrusted?.message)
      return state.problem ? null : { revision, signature, isApplied: true };

    if (store.isShared && state.applied && (await source.isBehind?.(state.applied))) return null;
    if (distrust) return { revision, signature, problem: distrust };

    const edits =
      known && state.applied && (await source.loadEdits?.(state.applied, revision, appliedRevision(store)));
    if (edits) return { revision, signature, loaded: { resources: edits, diagnostics: [], onlyEdits: true } };

    const loaded = await source.load(revision);
    // Only a folder that was there before can have been emptied. Any other is a wrong path.
    if (loaded.missingFolder && !known) throw new ReeveError('refused', loaded.missingFolder);
    const errors = loaded.diagnostics.filter((diagnostic) => diagnostic.severity === 'error').length;
    if (errors === 0) return { revision, signature, loaded };
    const message = `revision ${shortRevision(revision)} has ${errors} error${errors === 1 ? '' : 's'}`;
    return { revision, signature, problem: { kind: 'invalid', message, diagnostics: loaded.diagnostics } };
  } catch (error) {
    if (!(error instanceof ReeveError)) throw error;
    return { revision, signature, problem: { kind: 'unreadable', message: error.message } };
  }
}

function compare(store: Store, { resources, onlyEdits }: Valid) {
  return store.read<Difference>((db) => (onlyEdits ? compareEdits : compareRevision)(db, resources));
}

async function tryRevision(
  tx: Tx,
  { revision, loaded, signature, changes, hold }: Extract<Reading, { loaded: Valid }> & Difference,
  options: SyncOptions,
): Promise<SyncProblem | null> {
  const name = `revision ${shortRevision(revision)}`;
  if (hold && !options.allowPrune) {
    const cause = loaded.missingFolder ? `${hold} (${loaded.missingFolder})` : hold;
    return {
      kind: 'held',
      message: `${name} is held: ${cause}. If that is meant, run: reeve reconcile --once --allow-prune`,
    };
  }
  try {
    await tx.attempt(async () => {
      const count = changes.filter((change) => change.type !== 'move_resource').length;
      const signed = signature ? `, signed by ${signature.signer}` : '';
      await tx.emit({
        type: 'revision.applied',
        message: `${name} applied: ${count} change${count === 1 ? '' : 's'}${signed}`,
      });
      await applyChanges(tx, changes);
      await loaded.restore?.(tx);
    });
    return null;
  } catch (error) {
    // The store's own trouble says nothing of the revision, which must be tried again.
    if (!(error instanceof ReeveError) || error.kind === 'unavailable') throw error;
    return { kind: 'invalid', message: `${name} cannot be applied: ${error.message}`, diagnostics: [] };
  }
}

async function record(
  tx: Tx,
  before: SyncState,
  source: Source,
  { revision, signature }: Reading,
  problem: SyncProblem | null,
) {
  if (problem && problem.message === before.problem?.message && revision === before.attempted) return;
  const branch = source.branch?.() ?? before.branch;
  await sync.update(tx, 1, {
    generation: before.generation + 1,
    attempted: revision,
    attemptedAt: tx.now,
    problem,
    signature,
    ...(problem ? {} : { source: source.id, branch, applied: revision, appliedAt: tx.now }),
  });
  if (problem) {
    await tx.emit({ type: `revision.${problem.kind}`, message: problem.message });
    // One outage of the source is one piece of news, however its error is worded.
    if (problem.kind === 'unreadable' && before.problem?.kind === 'unreadable') return;
    const remedy = REVISION_REMEDIES[problem.kind];
    await notify(tx, {
      event: 'revision.failed',
      message: withFirstError(problem),
      remedy,
      subject: revision,
    });
  } else if (before.problem) {
    const message = 'the specs are in order again';
    await tx.emit({ type: 'revision.mended', message });
    await notify(tx, { event: 'revision.mended', message, subject: revision });
  }
}

function withFirstError(problem: SyncProblem): string {
  const first =
    problem.kind === 'invalid' && problem.diagnostics.find(({ severity }) => severity === 'error');
  return first ? `${problem.message}. ${first.file}:${first.line}: ${first.message}` : problem.message;
}
