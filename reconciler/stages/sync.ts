import { ReeveError } from '../../specs/errors.ts';
import { shortRevision } from '../../specs/short-revision.ts';
import type { Store, Tx } from '../../state/store.ts';
import { liveHosts } from '../../state/tables/hosts.ts';
import { type SyncProblem, type SyncState, sync, syncState } from '../../state/tables/sync.ts';
import { notify } from '../apply/notifications.ts';
import type { Loaded, Ports, Source } from '../ports.ts';
import { REVISION_REMEDIES } from '../rules/revision.ts';
import { applyChanges, compareRevision } from './changes.ts';
import { appliedRevision, compareEdits } from './edits.ts';

const MAX_RACES = 5;

/** With `onlyEdits`, the resources that it leaves out are unchanged, not removed. */
type Valid = Loaded & { onlyEdits?: boolean };

type Reading = { revision: string | null; problem: SyncProblem } | { revision: string; loaded: Valid };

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
    if (reading === 'applied') return keepBranch(store, before, source.branch?.() ?? before.branch);
    // One host's trouble with its source is not the fleet's, while others can read theirs.
    if ('problem' in reading && reading.problem.kind === 'unreadable' && (await hasOtherHosts(store))) {
      return { ...before, problem: reading.problem };
    }
    ports.crashPoint('sync:read');

    const after = await store.write(async (tx) => {
      if ((await syncState(tx)).generation !== before.generation) return null;
      const problem =
        'problem' in reading
          ? reading.problem
          : await tryRevision(tx, reading.revision, reading.loaded, options);
      await record(tx, before, source, reading.revision, problem);
      return syncState(tx);
    });
    if (after) return after;
  }
}

/** The branch can change while the revision does not, and that is no new revision. */
async function keepBranch(store: Store, before: SyncState, branch: string | null): Promise<SyncState> {
  if (branch === before.branch) return before;
  return store.write(async (tx) => {
    const { generation } = await syncState(tx);
    if (generation === before.generation) await sync.update(tx, 1, { branch, generation: generation + 1 });
    return syncState(tx);
  });
}

async function hasOtherHosts(store: Store): Promise<boolean> {
  return store.isShared && (await store.read((db) => liveHosts(db, db.now))).length > 1;
}

/** With nothing new to judge, it is `applied` if the source is at the applied revision, and otherwise null. */
async function readSource(
  { source, store }: Ports,
  state: SyncState,
  { previous }: SyncOptions,
): Promise<Reading | 'applied' | null> {
  let revision: string | null = null;
  try {
    revision = await source.head(state);
    const known = source.id === state.source && state.applied !== null;
    const judged = state.problem
      ? previous?.generation === state.generation && state.problem.kind !== 'unreadable'
      : known;
    if (judged && revision === state.attempted) return state.problem ? null : 'applied';

    if (store.isShared && state.applied && (await source.isBehind?.(state.applied))) return null;

    const edits =
      known && state.applied && (await source.loadEdits?.(state.applied, revision, appliedRevision(store)));
    if (edits) return { revision, loaded: { resources: edits, diagnostics: [], onlyEdits: true } };

    const loaded = await source.load(revision);
    // Only a folder that was there before can have been emptied. Any other is a wrong path.
    if (loaded.missingFolder && !known) throw new ReeveError('refused', loaded.missingFolder);
    const errors = loaded.diagnostics.filter((diagnostic) => diagnostic.severity === 'error').length;
    if (errors === 0) return { revision, loaded };
    const message = `revision ${shortRevision(revision)} has ${errors} error${errors === 1 ? '' : 's'}`;
    return { revision, problem: { kind: 'invalid', message, diagnostics: loaded.diagnostics } };
  } catch (error) {
    if (!(error instanceof ReeveError)) throw error;
    return { revision, problem: { kind: 'unreadable', message: error.message } };
  }
}

async function tryRevision(
  tx: Tx,
  revision: string,
  loaded: Valid,
  options: SyncOptions,
): Promise<SyncProblem | null> {
  const name = `revision ${shortRevision(revision)}`;
  const { changes, hold } = await (loaded.onlyEdits ? compareEdits : compareRevision)(tx, loaded.resources);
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
      await tx.emit({
        type: 'revision.applied',
        message: `${name} applied: ${count} change${count === 1 ? '' : 's'}`,
      });
      await applyChanges(tx, changes);
      await loaded.restore?.(tx);
    });
    return null;
  } catch (error) {
    if (!(error instanceof ReeveError)) throw error;
    return { kind: 'invalid', message: `${name} cannot be applied: ${error.message}`, diagnostics: [] };
  }
}

async function record(
  tx: Tx,
  before: SyncState,
  source: Source,
  revision: string | null,
  problem: SyncProblem | null,
) {
  if (problem && problem.message === before.problem?.message && revision === before.attempted) return;
  const branch = source.branch?.() ?? before.branch;
  await sync.update(tx, 1, {
    generation: before.generation + 1,
    attempted: revision,
    attemptedAt: tx.now,
    problem,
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
