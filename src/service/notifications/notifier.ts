import { targetsDue } from '../../../state/tables/notifications.ts';
import { Chore } from '../chore.ts';
import type { Site } from '../upkeep/gc.ts';

const INTERVAL_MS = 500;

/** With nothing to send it costs one look at an index, and loads nothing. */
export function notifier(site: Site, stopping: AbortSignal, warn: (message: string) => void): Chore {
  return new Chore(
    async () => {
      if ((await site.store.read((db) => targetsDue(db, db.now))).length > 0)
        await (await import('./deliver.ts')).deliverNotifications(site, stopping);
    },
    (cause) => warn(`cannot send notifications: ${cause}`),
    INTERVAL_MS,
  );
}
