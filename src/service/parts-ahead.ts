import { ReeveError } from '../../specs/errors.ts';
import { describeGaps } from '../git/gaps.ts';
import { fetchParts, knownParts } from '../git/parts.ts';
import type { Remote } from '../system/places.ts';

const RETRY_MS = 300_000;

/**
 * Fetches a commit's submodules and LFS files as part of a sync, which has time for it, so that a run finds
 * them in the cache. A gap is warned of once, and not by every pass under cron.
 */
export function partsAhead(remote: Remote, warn: (message: string) => void) {
  let last = { commit: '', at: 0 };
  return async (commit: string): Promise<void> => {
    if (commit === last.commit && Date.now() < last.at + RETRY_MS) return;
    last = { commit, at: Date.now() };
    const known = knownParts(remote, commit);
    if (known?.gaps.length === 0) return;
    try {
      const { gaps } = await fetchParts(remote, commit);
      if (gaps.length > (known?.gaps.length ?? 0))
        warn(`in revision ${commit.slice(0, 7)}, ${describeGaps(gaps)}`);
    } catch (error) {
      // The commit itself cannot be read, which the sync goes on to report.
      if (!(error instanceof ReeveError)) throw error;
    }
  };
}
