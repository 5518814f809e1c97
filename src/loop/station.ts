import { hostname } from 'node:os';
import type { Ports, Source } from '../../reconciler/ports.ts';
import { messageOf } from '../../specs/errors.ts';
import type { Store } from '../../state/store.ts';
import type { HostProfile } from '../../state/tables/hosts.ts';
import { crashPoint } from '../crash-points.ts';
import { ToolService } from '../jobs/tool-service.ts';
import type { Places } from '../places.ts';
import { LocalRunner } from '../runner/local-runner.ts';
import { Bell } from './bell.ts';
import type { LeaseKeeper } from './lease.ts';

/** A reconciler's connections to the real world. */
export interface Station extends Ports {
  places: Places;
  tools: ToolService;
  runner: LocalRunner;
  /** Rings when a pass may have something new to do. */
  bell: Bell;
  /** Called when a webhook says that the source was pushed to. */
  onPush?: () => void;
  /** Starts answering runs and operators. It happens by itself as soon as there is a run to answer. */
  listen(): Promise<void>;
  close(): Promise<void>;
}

export function openStation(
  store: Store,
  source: Source,
  places: Places,
  warn: (message: string) => void,
  host: HostProfile = { name: hostname(), labels: {}, capacity: null },
  lease?: LeaseKeeper,
): Station {
  const bell = new Bell();
  const tools = new ToolService(
    store,
    places,
    (error) => (error ? warn(`cannot settle a call: ${messageOf(error)}`) : bell.ring()),
    lease && { name: host.name, lease },
  );
  let listening: Promise<() => void> | undefined;

  function nudge(isPush: boolean): void {
    if (isPush) station.onPush?.();
    bell.ring();
  }

  async function listen(): Promise<void> {
    listening ??= import('../server/socket.ts').then(({ serveSocket }) =>
      serveSocket({ store, places, tools }, nudge, warn),
    );
    await listening.catch((error) => {
      listening = undefined;
      throw error;
    });
  }

  const station: Station = {
    store,
    source,
    places,
    tools,
    lease,
    bell,
    crashPoint,
    listen,
    runner: new LocalRunner(store, places, host, { onTakeCharge: listen, onExit: bell.ring, warn }),
    async close() {
      (await listening)?.();
      await tools.close();
      lease?.stop();
      await store.close();
    },
  };
  return station;
}
