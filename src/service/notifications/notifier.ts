import type { Ports } from '../../../reconciler/ports.ts';
import { targetsDue } from '../../../state/tables/notifications.ts';
import { fleetSpec } from '../../../state/tables/resources.ts';
import { Chore } from '../chore.ts';
import type { Site } from '../upkeep/gc.ts';

const INTERVAL_MS = 500;

/** With nothing to send it costs one look at an index, and loads nothing. */
export function notifier(
  site: Site & Pick<Ports, 'scope'>,
  stopping: AbortSignal,
  warn: (message: string) => void,
): Chore {
  return new Chore(
    async () => {
      if ((await site.store.read((db) => targetsDue(db, db.now))).length === 0) return;
      // A person's shell would use up the tries of what the fleet's own reconciler can send.
      const { lacksVariable } = await import('../../system/environment.ts');
      if (site.scope && lacksVariable((await site.store.read(fleetSpec)).notifications)) return;
      await (await import('./deliver.ts')).deliverNotifications(site, stopping);
    },
    (cause) => warn(`cannot send notifications: ${cause}`),
    INTERVAL_MS,
  );
}
