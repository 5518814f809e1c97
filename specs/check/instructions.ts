import { quoted } from '../parse/problem.ts';
import type { Resource } from '../resource.ts';
import type { Finding } from './finding.ts';
import type { NameIndex } from './names.ts';

/** Of some paths, relative to the repository, those at which it surely has no file. */
export type FindAbsent = (paths: string[]) => Promise<string[]>;

/** Warns of an `instructionsFile` that is not there: once, at the Fleet, if that is where it is named. */
export async function checkInstructions(
  resources: Resource[],
  index: NameIndex,
  findAbsent: FindAbsent,
): Promise<Finding[]> {
  const [fleet] = index.get('Fleet')?.values() ?? [];
  const naming = new Map(
    resources.flatMap(({ kind, name, spec }) => {
      if (kind !== 'Agent' || spec.instructionsFile === undefined) return [];
      const agent = index.get('Agent')?.get(name);
      const author = agent?.declaration.written?.includes('instructionsFile') ? agent : fleet;
      return author ? [[author, spec.instructionsFile]] : [];
    }),
  );
  if (naming.size === 0) return [];
  const absent = new Set(await findAbsent([...new Set(naming.values())]));
  return [...naming]
    .filter(([, file]) => absent.has(file))
    .map(([author, file]) => ({
      in: author,
      severity: 'warning',
      code: 'missing-file',
      path: ['spec', ...(author === fleet ? ['agentDefaults'] : []), 'instructionsFile'],
      message: `the repository has no file ${quoted(file)}, so no run that needs it can start`,
      hint: 'add it, or correct the path, which starts at --repo. If it is generated, have git ignore it',
    }));
}
