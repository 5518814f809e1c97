import { checkHeaders } from './check/headers.ts';
import { checkInstructions, type FindAbsent } from './check/instructions.ts';
import { checkSchedules } from './check/schedules.ts';
import { type LoadedSpecs, loadSpecs } from './load.ts';
import type { SpecTree } from './spec-file.ts';

/**
 * Loads a tree for a person to review, and also warns of what is valid and cannot work. None of that is
 * an error, since one broken Tool must not stop a fleet's other changes. So a reconciler skips these checks.
 */
export function reviewSpecs(tree: SpecTree, findAbsent: FindAbsent): Promise<LoadedSpecs> {
  return loadSpecs(tree, undefined, async (resources, index) => {
    const hasSchema = resources.some((each) => each.kind === 'Tool' && each.spec.inputSchema);
    return [
      ...checkSchedules(resources, index),
      ...checkHeaders(resources, index),
      ...(await checkInstructions(resources, index, findAbsent)),
      ...(hasSchema ? (await import('./check/input-schemas.ts')).checkInputSchemas(resources, index) : []),
    ];
  });
}
