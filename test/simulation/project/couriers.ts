import { type Courier, deliver } from '../../../reconciler/delivery/deliver.ts';
import { pollProject } from '../../../reconciler/delivery/poll.ts';
import type { Projects } from '../../../reconciler/ports.ts';
import type { Snapshot, Store } from '../../../state/store.ts';
import { HOST } from '../database.ts';
import type { Senders } from '../senders.ts';
import type { Access, World } from '../world.ts';
import type { Project } from './project.ts';

/** One reconciler's real deliveries and polls. They take turns with its calls, before each write and around each request. */
export class Couriers implements Projects {
  readonly #courier: Courier;
  readonly #senders: Senders;
  readonly #working = new Set<string>();

  constructor(world: World, project: Project, senders: Senders, self: Pick<Courier, 'owner' | 'crashPoint'>) {
    const { isShared } = world.store;
    const { read, write } = world.access('courier');
    const store: Access = { read, write: (body) => senders.pause().then(() => write(body)) };
    const site = project.siteFor(() => senders.pause());
    this.#senders = senders;
    this.#courier = {
      ...self,
      store: { ...store, isShared } as Store,
      host: isShared ? HOST : null,
      isGone: (other) => other === self.owner || !world.isAlive(other),
      async sleep(ms) {
        world.now += ms;
      },
      siteOf: async () => site,
    };
  }

  get isBusy(): boolean {
    return this.#working.size > 0;
  }

  deliver(jobId: string, mayClaim: (db: Snapshot) => Promise<boolean>): void {
    this.#start(jobId, () => deliver(this.#courier, jobId, mayClaim));
  }

  poll(project: string): void {
    this.#start(project, () => pollProject(this.#courier, project));
  }

  #start(what: string, task: () => Promise<void>): void {
    if (this.#working.has(what)) return;
    this.#working.add(what);
    const work = this.#senders.pause().then(task);
    this.#senders.watch(work.then(() => this.#working.delete(what)));
  }
}
