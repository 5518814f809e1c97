import type { EarlierRevision } from '../../specs/load-edits.ts';
import type { Resource } from '../../specs/resource.ts';
import type { Snapshot, Store } from '../../state/store.ts';
import { findResource, liveResources, resources, resourcesByName } from '../../state/tables/resources.ts';
import { diffRevision } from '../rules/revision.ts';

/** The applied revision as the store has it. Sync checks afterwards that it did not move between answers. */
export function appliedRevision(store: Store): EarlierRevision {
  return {
    async find(kind, name) {
      const found = await store.read((db) => findResource(db, kind, name));
      return found?.archivedAt === null ? found : null;
    },
    async declaredIn(paths) {
      if (paths.length === 0) return [];
      const where = `WHERE file IN (${paths.map(() => '?').join()}) AND archived_at IS NULL`;
      return store.read((db) => resources.select(db, where, paths));
    },
    fleet: async () => (await store.read((db) => liveResources(db, 'Fleet')))[0] ?? null,
    isFormerName: async (kind, name) =>
      (await store.read((db) => resources.first(db, 'WHERE kind = ? AND former_name = ?', [kind, name]))) !==
      null,
  };
}

/** The changes of a revision that removes and renames nothing, and differs only among `edited`. */
export async function compareEdits(db: Snapshot, edited: Resource[]) {
  const found = await resourcesByName.findAll(
    db,
    edited.map(({ kind, name }) => [kind, name]),
  );
  const stored = found.map((resource) => ({ ...resource, archived: resource.archivedAt !== null }));
  return { changes: diffRevision(edited, stored), hold: null };
}
