import type { Store } from '../../state/store.ts';
import { sync } from '../../state/tables/sync.ts';
import { noteLastPass } from '../system/last-pass.ts';
import type { Places } from '../system/places.ts';
import { Chore } from './chore.ts';

const INTERVAL_MS = 5000;

/** Keeps the time of the last pass where `status` finds it. Other hosts can see only the store. */
export function passClock(store: Store, places: Places, warn: (message: string) => void): Chore {
  return new Chore(
    async () =>
      store.isShared
        ? store.writeAside((db) => sync.update(db, 1, { passedAt: db.now }))
        : noteLastPass(places, Date.now()),
    (cause) => warn(`cannot note the time of this pass: ${cause}`),
    INTERVAL_MS,
  );
}
