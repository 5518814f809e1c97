import { distrustOf } from '../../../reconciler/stages/signatures.ts';
import { ReeveError } from '../../../specs/errors.ts';
import { oneLine } from '../../../specs/printable.ts';
import { reviewSpecs } from '../../../specs/review.ts';
import { IN_MEMORY } from '../../../state/libsql-driver.ts';
import { openStore } from '../../../state/open.ts';
import type { Store } from '../../../state/store.ts';
import { absentFrom } from '../../git/named-files.ts';
import { findRepository } from '../../git/repository.ts';
import { commitOf, type GitSource, openSource } from '../../git/source.ts';
import type { Location } from '../../system/places.ts';
import { openState } from '../../system/state-folder.ts';
import { changedFiles } from '../../views/plan/files.ts';
import { type Baseline, commitBaseline, makePlan, type Plan, stateBaseline } from '../../views/plan/plan.ts';
import { type CommonOptions, locate, locateSpecs } from '../options.ts';
import { note, print, printJson } from '../output.ts';
import { renderPlan } from '../render/plan.ts';
import { renderPlanMarkdown } from '../render/plan-markdown.ts';
import { type TrustOptions, trustedKeysFrom } from '../trusted-keys.ts';

const EXIT_CHANGES = 2;

interface PlanOptions extends CommonOptions, TrustOptions {
  base?: string;
  format?: 'text' | 'json' | 'markdown';
  detailedExitcode?: boolean;
}

export async function run(_args: string[], options: PlanOptions): Promise<number> {
  const plan = await planFor(options);
  if ((options.format ?? options.output) === 'json') printJson(plan);
  else print(options.format === 'markdown' ? renderPlanMarkdown(plan) : renderPlan(plan));
  if (plan.untrusted) note(`error: ${plan.untrusted}`);
  // Only the real state knows which issues are finished, and so whether a hold is certain.
  if (plan.error || plan.untrusted || (plan.hold && plan.against === 'state')) return 1;
  return options.detailedExitcode && plan.changes.length + plan.files.length > 0 ? EXIT_CHANGES : 0;
}

/** The changes of an `untrusted` revision are shown all the same, for whoever is to review and sign it. */
async function planFor(options: PlanOptions): Promise<Plan & { untrusted?: string }> {
  const { base } = options;
  if (base === '') throw new ReeveError('usage', '--base is empty. Give it a value, or leave it out.');
  const location = base === undefined ? locate(options) : locateSpecs(options);
  const dir = location.remote?.cacheDir ?? location.repoDir;
  const source = openSource({
    ...location,
    uncached: true,
    trustedKeys: location.worktree ? null : trustedKeysFrom(options),
    loader: (tree, revision) => reviewSpecs(tree, (paths) => absentFrom(dir, commitOf(revision), paths)),
  });
  const store = await (base === undefined ? openState(location, options.db) : openStore(IN_MEMORY));
  try {
    const baseline = await (base === undefined ? stateBaseline(store, source) : seed(store, location, base));
    const plan = await makePlan(source, baseline, async (from, to, resources) =>
      commitOf(from) ? changedFiles(dir, from, commitOf(to), resources) : [],
    );
    const otherBranch = await source.otherBranch();
    if (otherBranch) note(`note: ${otherBranch}`);
    await noteUncommitted(source);
    const verdict = await source.verify(plan.revision, baseline.past);
    const distrust = distrustOf(verdict, baseline.past?.applied ?? null);
    return distrust ? { ...plan, untrusted: distrust.message } : plan;
  } finally {
    await store.close();
  }
}

async function seed(store: Store, location: Location, ref: string): Promise<Baseline> {
  try {
    // Outside git a source reads the files on disk, which would be compared with themselves.
    if (!location.remote && !(await findRepository(location.repoDir, ref)))
      throw new ReeveError(
        'refused',
        `${location.repoDir} is not in git. Check --repo, or leave out --base.`,
      );
    const source = openSource({ ...location, ref, worktree: false, uncached: true });
    return await commitBaseline(store, source, await source.head());
  } catch (error) {
    if (!(error instanceof ReeveError)) throw error;
    throw new ReeveError(error.kind, `cannot compare with --base ${oneLine(ref)}: ${oneLine(error.message)}`);
  }
}

async function noteUncommitted(source: GitSource): Promise<void> {
  const edited = await source.uncommitted();
  if (edited.length === 0) return;
  const files = oneLine(`${edited.slice(0, 3).join(', ')}${edited.length > 3 ? ' and others' : ''}`);
  note(`note: uncommitted changes are not in this plan (${files}). Commit them, or use --worktree.`);
}
