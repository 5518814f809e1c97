import type { Snapshot } from '../../state/store.ts';
import type { StoredResource } from '../../state/tables/resources.ts';
import { routineStates } from '../../state/tables/routines.ts';
import { iso } from './time.ts';

export type RoutineItem = Awaited<ReturnType<typeof routineItems>>[number];

export async function routineItems(db: Snapshot, routines: StoredResource<'Routine'>[]) {
  const names = routines.map(({ name }) => name);
  const states = await routineStates.selectIn(db, names, (list) => `WHERE name IN ${list}`);
  const nextSlotOf = new Map(states.map(({ name, nextSlotAt }) => [name, nextSlotAt]));
  return routines.map(({ name, spec, file, createdAt, archivedAt }) => ({
    name,
    cron: spec.cron ?? null,
    timezone: spec.timezone,
    paused: spec.paused,
    nextSlotAt: spec.paused ? null : iso(nextSlotOf.get(name) ?? null),
    file,
    createdAt: iso(createdAt),
    archivedAt: iso(archivedAt),
  }));
}
