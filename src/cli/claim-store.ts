import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { ReeveError } from '../../specs/errors.ts';
import { earlierClone, keepLink, lacksLink, pointAt, remember, takeOver } from '../git/stores/adopt.ts';
import { type Doubt, findStore } from '../git/stores/find.ts';
import { StoreMemory, treeOf } from '../git/stores/memory.ts';
import { isThere } from '../system/paths.ts';
import type { Location } from '../system/places.ts';
import { storeFile, unrestoredMarker } from '../system/store-files.ts';
import { type CommonOptions, locateSpecs } from './options.ts';

export interface ClaimOptions extends CommonOptions {
  freshStart?: boolean;
  statusBranch?: string;
}

/** A place for a command that may make a store. */
export interface Claim {
  location: Location;
  /** To be called once the store exists. */
  remember(): void;
  /** To be called once the store has a revision, and with it what a status branch had to give. */
  noteApplied(): void;
  /** Puts `.reeve` back. It waits for live runs: one that stashed the link could not pop it over a new one. */
  mendLink(hasLiveRuns: () => Promise<boolean>): Promise<void>;
}

/** Chooses the state folder, and refuses to begin a store that nobody has asked for in place of another. */
export async function claimStore(options: ClaimOptions, { isRestoring = false } = {}): Promise<Claim> {
  const given = locateSpecs(options);
  const { repoDir, remote } = given;
  const tree = remote ? null : treeOf(repoDir);
  const rememberedFolder = () => tree && StoreMemory.ofTree(tree).defaultOf(repoDir);
  const before = rememberedFolder();
  const found = findStore(given, options);
  const location = { ...given, stateDir: found.stateDir };

  const isFirst =
    found.defaultIn && !before && (options.state ?? options.db) === undefined && !isThere(found.stateDir);
  const file = storeFile(found.stateDir, options.db);
  const doubt =
    found.doubt ?? unrestored(file) ?? (tree && isFirst ? await earlierClone(repoDir, tree) : undefined);
  const refusal = doubt && (await refusalOf(doubt, location, options, isRestoring));
  // Another reconciler has begun the store meanwhile.
  if (rememberedFolder() !== before) return claimStore(options, { isRestoring });
  if (refusal) throw refusal;

  pointAt(found, repoDir);
  await takeOver(found, repoDir);
  const marker = unrestoredMarker(file);
  const needsBranch = doubt !== undefined && !options.freshStart && !isRestoring;
  if (needsBranch) {
    mkdirSync(dirname(marker), { recursive: true, mode: 0o700 });
    writeFileSync(marker, '', { flush: true });
  }
  const unmark = () => {
    if (doubt) rmSync(marker, { force: true });
  };
  return {
    location,
    remember() {
      remember(found, file);
      if (!needsBranch) unmark();
    },
    noteApplied: unmark,
    async mendLink(hasLiveRuns) {
      if (lacksLink(found, repoDir) && !(await hasLiveRuns())) keepLink(found, repoDir);
    },
  };
}

/** If the first sync fails, the store that was to be filled from a status branch is left empty. */
function unrestored(file: string): Doubt | undefined {
  if (!isThere(unrestoredMarker(file))) return undefined;
  const message = [
    `the store ${file} has yet to be restored from a status branch, and would run finished work again. Choose:`,
    '  read the branch:           give --status-branch NAME again',
    '  start afresh, on purpose:  give --fresh-start',
  ];
  return { kind: 'gone', error: new ReeveError('refused', message.join('\n')) };
}

async function refusalOf(
  { kind, error }: Doubt,
  location: Location,
  { freshStart, statusBranch }: ClaimOptions,
  isRestoring: boolean,
): Promise<ReeveError | null> {
  if (freshStart || (isRestoring && kind !== 'elsewhere')) return null;
  if (kind !== 'gone' || statusBranch === undefined) return error;
  const [{ StatusBranch }, { parseReport }] = await Promise.all([
    import('../service/write-back/branch.ts'),
    import('../service/write-back/parse-report.ts'),
  ]);
  const branch = new StatusBranch(location, statusBranch);
  await branch.checkApartFrom(location.ref);
  const useless = (why: string) =>
    new ReeveError(
      'refused',
      `${error.message}\nThe status branch ${branch.name} cannot be restored from: ${why}`,
    );
  try {
    const tip = await branch.read();
    if (!tip) return useless('there is no such branch.');
    parseReport(tip.text);
    return null;
  } catch (cause) {
    if (!(cause instanceof ReeveError)) throw cause;
    return useless(cause.message);
  }
}
