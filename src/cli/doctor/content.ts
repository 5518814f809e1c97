import type { LoadedSpecs } from '../../../specs/load.ts';
import { describeGaps, type Gap, gapsInTheWay, gapsOfClone } from '../../git/gaps.ts';
import type { Places } from '../../system/places.ts';
import type { Finding } from './check.ts';

/** Submodules and LFS files that are missing. `gaps` are those of a remote source's checkout. */
export function checkContent(specs: LoadedSpecs, names: string[], places: Places, gaps: Gap[]): Finding[] {
  const { remote, repoDir } = places;
  const failures = specs.resources.flatMap(({ kind, name, spec }): Finding[] => {
    if (kind !== 'Agent' || (names.length > 0 && !names.includes(name))) return [];
    const needed = remote ? gapsInTheWay(gaps, spec, repoDir) : gapsOfClone(spec, repoDir);
    const message = `agent ${name} cannot run, since ${describeGaps(needed)}`;
    return needed.length === 0 ? [] : [{ check: 'content', status: 'failed', message }];
  });
  if (gaps.length === 0) return failures;
  return [{ check: 'content', status: 'warning', message: describeGaps(gaps) }, ...failures];
}
