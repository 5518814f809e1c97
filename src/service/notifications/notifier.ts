import type { Ports } from '../../../reconciler/ports.ts';
import { targetsDue } from '../../../state/tables/notifications.ts';
import { fleetSpec } from '../../../state/tables/resources.ts';
import { Chore } from '../chore.ts';
import type { Site } from '../upkeep/gc.ts';
import type { Announcer } from './announcer.ts';

const INTERVAL_MS = 500;

/** With no target it costs one small read, and loads nothing. */
export function notifier(
  site: Site & Pick<Ports, 'scope'>,
  stopping: AbortSignal,
  warn: (message: string) => void,
): Chore {
  let announcer: Announcer | undefined;
  return new Chore(
    async () => {
      let [{ notifications }, due] = await site.store.read((db) =>
        Promise.all([fleetSpec(db), targetsDue(db, db.now)]),
      );
      // A reconciler that works on a few issues does not speak for the rest.
      if (!site.scope && Object.keys(notifications).length > 0) {
        announcer ??= new (await import('./announcer.ts')).Announcer();
        await announcer.announce(site.store);
        due = await site.store.read((db) => targetsDue(db, db.now));
      }
      if (due.length === 0) return;
      // A person's shell would use up the tries of what the fleet's own reconciler can send.
      const { lacksVariable } = await import('../../system/environment.ts');
      if (site.scope && lacksVariable(notifications)) return;
      await (await import('./deliver.ts')).deliverNotifications(site, stopping);
    },
    (cause) => warn(`cannot send notifications: ${cause}`),
    INTERVAL_MS,
  );
}
