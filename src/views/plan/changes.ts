import type { ResourceAction } from '../../../reconciler/actions.ts';
import type { Kind, Resource } from '../../../specs/resource.ts';
import type { Snapshot } from '../../../state/store.ts';
import { findResource, resourcesByName } from '../../../state/tables/resources.ts';
import { changedFields, type FieldChange, fitToShow } from './fields.ts';

export interface PlannedChange {
  action: 'create' | 'restore' | 'rename' | 'update' | 'remove';
  kind: Kind;
  name: string;
  /** Set for a rename, which may change fields too. */
  previousName: string | null;
  file: string;
  /** For a create, every field, with defaults filled in. None for a removal. */
  fields: FieldChange[];
}

const identity = (kind: Kind, name: string) => `${kind}/${name}`;

/** One entry for each resource that `actions` change. Ask before they are applied. A moved file is no change. */
export async function plannedChanges(
  db: Snapshot,
  actions: ResourceAction[],
  declared: Resource[],
): Promise<PlannedChange[]> {
  const declaredAs = new Map(declared.map((resource) => [identity(resource.kind, resource.name), resource]));
  const planned = new Map<string, PlannedChange>();
  const subjects = actions.flatMap((each) => subjectOf(each) ?? []);
  await resourcesByName.readAhead(
    db,
    subjects.map(({ kind, name, previousName }) => [kind, previousName ?? name]),
  );
  for (const { action, kind, name, previousName } of subjects) {
    const key = identity(kind, name);
    // A rename comes first, and stands for the update that follows it.
    if (planned.has(key)) continue;
    const before = await findResource(db, kind, previousName ?? name);
    const after = declaredAs.get(key);
    const fields = after ? changedFields(before && asWritten(before), asWritten(after)).map(fitToShow) : [];
    planned.set(key, { action, kind, name, previousName, file: (after ?? before)?.file ?? '', fields });
  }
  return [...planned.values()];
}

function subjectOf(change: ResourceAction): Omit<PlannedChange, 'file' | 'fields'> | null {
  switch (change.type) {
    case 'rename_resource':
      return { action: 'rename', kind: change.kind, name: change.to, previousName: change.from };
    case 'declare_resource':
      return {
        action: change.change,
        kind: change.resource.kind,
        name: change.resource.name,
        previousName: null,
      };
    case 'archive_resource':
      return { action: 'remove', kind: change.kind, name: change.name, previousName: null };
    case 'move_resource':
      return null;
  }
}

function asWritten({ labels, spec }: { labels: Record<string, string>; spec: unknown }) {
  return { metadata: Object.keys(labels).length > 0 ? { labels } : null, spec };
}
