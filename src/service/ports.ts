import { hostname } from 'node:os';
import type { Ports, Source } from '../../reconciler/ports.ts';
import type { Scope } from '../../reconciler/scope.ts';
import { messageOf } from '../../specs/errors.ts';
import type { Store } from '../../state/store.ts';
import type { HostProfile } from '../../state/tables/hosts.ts';
import type { Backend } from '../operations/operation.ts';
import { ProjectService } from '../projects/project-service.ts';
import { LocalRunner } from '../runner/local-runner.ts';
import { crashPoint } from '../system/crash-points.ts';
import type { Places } from '../system/places.ts';
import { ToolService } from '../tools/tool-service.ts';
import { Bell } from './bell.ts';
import type { LeaseKeeper } from './lease.ts';

/** Starts answering runs and operators, and resolves to the way to stop. */
export type ServeSocket = (
  backend: Backend,
  nudge: (isPush: boolean) => void,
  warn: (message: string) => void,
) => Promise<() => void>;

export interface PortSettings {
  store: Store;
  source: Source;
  places: Places;
  serveSocket: ServeSocket;
  warn(message: string): void;
  host?: HostProfile;
  lease?: LeaseKeeper | undefined;
  scope?: Scope | undefined;
}

/** A reconciler's connections to this machine. */
export interface LocalPorts extends Ports {
  places: Places;
  tools: ToolService;
  runner: LocalRunner;
  /** Rings when a pass may have something new to do. */
  bell: Bell;
  /** Called when a webhook says that the source was pushed to. */
  onPush?: () => void;
  /** Opens the socket. It happens by itself as soon as there is a run to answer. */
  listen(): Promise<void>;
  close(): Promise<void>;
}

export function openPorts(settings: PortSettings): LocalPorts {
  const { store, source, places, serveSocket, warn, lease, scope } = settings;
  const host = settings.host ?? { name: hostname(), labels: {}, capacity: null };
  const bell = new Bell();
  const tools = new ToolService(
    store,
    places,
    (error) => (error ? warn(`cannot settle a call: ${messageOf(error)}`) : bell.ring()),
    lease && { name: host.name, lease },
  );
  const projects = new ProjectService({
    store,
    places,
    host: lease ? host.name : null,
    onDone: bell.ring,
    warn,
  });
  let listening: Promise<() => void> | undefined;

  function nudge(isPush: boolean): void {
    if (isPush) {
      ports.onPush?.();
      projects.pollAll();
    }
    bell.ring();
  }

  async function listen(): Promise<void> {
    const answersFor = scope && ((runId: string) => runner.isInCharge(runId));
    listening ??= serveSocket({ store, places, tools, answersFor }, nudge, warn);
    await listening.catch((error) => {
      listening = undefined;
      throw error;
    });
  }

  const runner = new LocalRunner(store, places, host, {
    onTakeCharge: listen,
    onExit: bell.ring,
    cloneFor: (run) => projects.cloneFor(run),
    warn,
    drainOutbox: async (...run) =>
      (await import('../operations/outbox.ts')).drainOutbox({ store, places }, ...run),
    recordOf: async (db, job) => (await import('../views/job-transcript.ts')).recordOf(db, job),
  });

  const ports: LocalPorts = {
    store,
    source,
    places,
    tools,
    projects,
    runner,
    lease,
    scope,
    bell,
    crashPoint,
    listen,
    async close() {
      (await listening)?.();
      await projects.close();
      await tools.close();
      lease?.stop();
      await store.close();
    },
  };
  return ports;
}
