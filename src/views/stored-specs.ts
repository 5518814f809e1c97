import { ReeveError } from '../../specs/errors.ts';
import { API_VERSION, type Kind } from '../../specs/resource.ts';
import { withoutSecrets } from '../../specs/secrets.ts';
import type { Snapshot } from '../../state/store.ts';
import { issues } from '../../state/tables/issues.ts';
import { findResource, liveResources, noSuchResource } from '../../state/tables/resources.ts';

/** The kinds that git declares, by the words that `get` has for them. */
export const DECLARED_KINDS = {
  agents: 'Agent',
  issues: 'Issue',
  runspecs: 'RunSpec',
  tools: 'Tool',
  routines: 'Routine',
  projects: 'Project',
  fleet: 'Fleet',
} as const satisfies Record<string, Kind>;

/** What git last declared, with every default filled in: the live ones of a kind, or one by its name. */
export async function storedSpecs(db: Snapshot, kind: Kind, name: string | undefined) {
  const found = name === undefined ? await liveResources(db, kind) : [await named(db, kind, name)];
  return found.map(({ name, labels, spec, file, archivedAt }) => ({
    file,
    isRemoved: archivedAt !== null,
    document: {
      apiVersion: API_VERSION,
      kind,
      metadata: { name, ...(Object.keys(labels).length > 0 && { labels: withoutSecrets(labels, []) }) },
      spec: withoutSecrets(spec, []),
    },
  }));
}

async function named(db: Snapshot, kind: Kind, name: string) {
  const resource = await findResource(db, kind, name);
  if (resource) return resource;
  if (kind !== 'Issue' || !(await issues.first(db, 'WHERE name = ?', [name])))
    throw await noSuchResource(db, kind, name);
  throw new ReeveError(
    'not_found',
    `issue "${name}" was made at run time, and has no spec. See it with: reeve describe issue ${name}`,
  );
}
