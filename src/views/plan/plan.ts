import { converge } from '../../../reconciler/enforce.ts';
import type { Past, Source } from '../../../reconciler/ports.ts';
import { applyChanges, compareRevision } from '../../../reconciler/stages/changes.ts';
import { decideReviews } from '../../../reconciler/stages/review.ts';
import { type Diagnostic, hasErrors } from '../../../specs/diagnostic.ts';
import { ReeveError } from '../../../specs/errors.ts';
import type { Resource } from '../../../specs/resource.ts';
import { hideSecrets } from '../../../specs/secrets.ts';
import { shortRevision } from '../../../specs/short-revision.ts';
import type { Store, Tx } from '../../../state/store.ts';
import type { NewEvent } from '../../../state/tables/events.ts';
import { syncState } from '../../../state/tables/sync.ts';
import { type PlannedChange, plannedChanges } from './changes.ts';
import { conditionsOf } from './conditions.ts';
import type { FileChange } from './files.ts';
import { type Frozen, frozenJobs } from './frozen.ts';
import { type LostReceipts, lostReceipts } from './lost-receipts.ts';
import { type Widening, widenings } from './widenings.ts';

/** What applying a revision would do. This is the shape of `plan --format json`. */
export interface Plan {
  revision: string;
  /** The revision that it is compared with. Null where nothing has been applied. */
  base: string | null;
  /** Against a `commit` nothing is known of run time, so each issue counts as it is declared. */
  against: Baseline['against'];
  /** Why the revision cannot be applied. Changes and consequences are then empty. */
  error: string | null;
  diagnostics: Diagnostic[];
  /** Why the revision would wait for `--allow-prune`. The rest of the plan is what consent would do. */
  hold: string | null;
  changes: PlannedChange[];
  /** The instructions files and scripts that the revision names, and that differ from the base's. */
  files: FileChange[];
  /** Those of the changes after which an agent can do more, or something else. */
  widenings: Widening[];
  /** Against a `commit`: what would happen to work in flight, if there is any. */
  conditions: string[];
  /** The unfinished jobs that keep what they froze, whatever the changes say. */
  frozen: Frozen[];
  /** The unfinished jobs that could repeat the calls of a Tool which is removed. */
  lostReceipts: LostReceipts[];
  /** The events that the rules would add to the changes themselves. */
  consequences: Pick<NewEvent, 'type' | 'message' | 'agent' | 'issue' | 'runId'>[];
}

/** What a revision is compared with. */
export interface Baseline {
  against: 'state' | 'commit';
  store: Store;
  revision: string | null;
  /** Tells the source which branch the store follows. */
  past?: Past;
  /** Whether it had the specs folder, so that a revision without one has emptied it and is no wrong path. */
  hadFolder: boolean;
  /** Says that the commit could not be used, so that nothing stands in its place. */
  warning?: Diagnostic;
}

export async function stateBaseline(store: Store, source: Source): Promise<Baseline> {
  const past = await store.read(syncState);
  const { applied, source: appliedFrom } = past;
  return {
    against: 'state',
    store,
    revision: applied,
    past,
    hadFolder: applied !== null && appliedFrom === source.id,
  };
}

/** Fills the empty `store` with one revision of `source`, as a first pass would. */
export async function commitBaseline(store: Store, source: Source, revision: string): Promise<Baseline> {
  const { resources, diagnostics, missingFolder } = await source.load(revision);
  const fault = diagnostics.find(({ severity }) => severity === 'error');
  // The pull request that mends a broken branch must be able to pass its checks.
  if (fault)
    return { against: 'commit', store, revision: null, hadFolder: true, warning: unusable(revision, fault) };
  await store.write(async (tx) => {
    await applyChanges(tx, (await compareRevision(tx, resources)).changes);
    await review(tx);
  });
  return { against: 'commit', store, revision, hadFolder: missingFolder === undefined };
}

function unusable(revision: string, { file, line, column, code }: Diagnostic): Diagnostic {
  return {
    ...{ file, line, column, code },
    severity: 'warning',
    message: `the base, ${shortRevision(revision)}, is invalid here, so all is shown as new and no removal is shown`,
    hint: 'for the exact changes, give --base a commit whose specs are valid',
  };
}

type CompareFiles = (base: string, revision: string, resources: Resource[]) => Promise<FileChange[]>;

/** Applies the source's newest revision with the real rules, notes what happens, and undoes it. */
export async function makePlan(
  source: Source,
  baseline: Baseline,
  compareFiles?: CompareFiles,
): Promise<Plan> {
  const revision = await source.head(baseline.past);
  const { resources, diagnostics, missingFolder } = await source.load(revision);
  if (missingFolder && !baseline.hadFolder) throw new ReeveError('refused', missingFolder);

  const { against, revision: base, store, warning } = baseline;
  const empty: Plan = {
    revision,
    base,
    against,
    error: null,
    diagnostics: warning ? [warning, ...diagnostics] : diagnostics,
    hold: null,
    changes: [],
    files: [],
    widenings: [],
    conditions: [],
    frozen: [],
    lostReceipts: [],
    consequences: [],
  };
  const name = `revision ${shortRevision(revision)}`;
  if (hasErrors(diagnostics)) return { ...empty, error: `${name} is invalid` };
  try {
    const found = await rehearse(store, resources);
    return {
      ...empty,
      ...found,
      files: (base && (await compareFiles?.(base, revision, resources))) || [],
      conditions: against === 'commit' ? found.changes.flatMap(conditionsOf) : [],
    };
  } catch (error) {
    if (!(error instanceof ReeveError) || error.kind === 'unavailable') throw error;
    return { ...empty, error: `${name} cannot be applied: ${error.message}` };
  }
}

async function rehearse(store: Store, declared: Resource[]) {
  const { result, events } = await store.rehearse(async (tx) => {
    const { changes: actions, hold } = await compareRevision(tx, declared);
    const changes = await plannedChanges(tx, actions, declared);
    const widened = await widenings(tx, changes, declared);
    await applyChanges(tx, actions);
    await review(tx);
    return {
      hold,
      changes,
      widenings: widened,
      frozen: await frozenJobs(tx, changes),
      lostReceipts: await lostReceipts(tx, changes),
    };
  });
  const consequences = events
    .filter(({ type }) => !type.startsWith('resource.'))
    .map(({ type, message, agent, issue, runId }) => ({
      type,
      message: hideSecrets(message),
      agent,
      issue,
      runId,
    }));
  return { ...result, consequences };
}

function review(tx: Tx) {
  return converge(tx, decideReviews);
}
