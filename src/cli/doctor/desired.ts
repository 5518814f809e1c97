import type { Past } from '../../../reconciler/ports.ts';
import { DEFAULT_FLEET } from '../../../specs/defaults.ts';
import { ReeveError } from '../../../specs/errors.ts';
import { type LoadedSpecs, loadSpecs } from '../../../specs/load.ts';
import { peekAtStore } from '../../../state/open.ts';
import { syncState } from '../../../state/tables/sync.ts';
import { diskTree } from '../../git/disk-tree.ts';
import { commitOf, openSource } from '../../git/source.ts';
import type { Location } from '../../system/places.ts';
import { fileOf, hasState } from '../../system/state-folder.ts';
import { sharedFolders } from '../../views/shared-folders.ts';
import { type TrustOptions, trustedKeysFrom } from '../trusted-keys.ts';
import type { Finding } from './check.ts';

/** What a reconciler would read, where that is not simply what is checked out. */
export interface Followed {
  commit?: string;
  /** No revision is trusted, so none of the programs that the specs name may be tried. */
  isUntrusted?: boolean;
  trustedKeys?: string;
  findings: Finding[];
}

export async function findFollowed(
  location: Location,
  options: TrustOptions & { db?: string },
): Promise<Followed> {
  const past = await pastOf(location, options.db);
  const followed =
    location.ref === undefined && past?.applied ? await findBranch(location, past) : { findings: [] };
  const asked = trustedKeysFrom(options);
  const file = asked === undefined ? past?.trustedKeys : asked;
  if (!file) return followed;
  const { trusted, findings } = await (await import('./signatures.ts')).checkSignatures(location, file, past);
  const checked = { trustedKeys: file, findings: [...followed.findings, ...findings] };
  if (trusted) return { ...followed, ...(location.remote && { commit: trusted }), ...checked };
  const applied = past?.applied && commitOf(past.applied);
  return applied ? { commit: applied, ...checked } : { isUntrusted: true, ...checked };
}

async function findBranch(location: Location, past: Past): Promise<Followed> {
  const source = openSource({ ...location, uncached: true });
  try {
    const commit = await source.head(past);
    const message = await source.otherBranch();
    return message
      ? { commit, findings: [{ check: 'branch', status: 'warning', message }] }
      : { findings: [] };
  } catch (error) {
    if (!(error instanceof ReeveError)) throw error;
    return { findings: [{ check: 'branch', status: 'failed', message: error.message }] };
  }
}

/** Null where there is no store. A store that cannot be read is for the state's own checks to report. */
async function pastOf(location: Location, db?: string): Promise<Past | null> {
  try {
    const past = hasState(location, db) ? await peekAtStore(fileOf(location, db), syncState) : null;
    // An older format has no branch.
    return past && { ...past, branch: past.branch ?? null };
  } catch {
    return null;
  }
}

/** The files on disk, committed or not, unless they are those of a branch that is not followed. */
export async function specsToCheck(location: Location, { commit }: Followed): Promise<LoadedSpecs> {
  if (commit && !location.remote) return openSource({ ...location, uncached: true }).load(commit);
  return loadSpecs(diskTree(location.repoDir, [location.specsPath], location.stateDir, location.worktree));
}

/** Warns of the shared folders that concern the agents in `names`, or of all if there are none. */
export function checkFolders({ resources }: LoadedSpecs, names: string[], location: Location): Finding[] {
  const declared = resources.filter((each) => each.kind === 'Agent');
  const fleet = resources.find((each) => each.kind === 'Fleet')?.spec ?? DEFAULT_FLEET;
  return sharedFolders(declared, fleet, location)
    .filter(({ agents }) => names.length === 0 || agents.some((name) => names.includes(name)))
    .map(({ message }) => ({ check: 'folder', status: 'warning', message }));
}
