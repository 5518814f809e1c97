import { type PassOptions, type PassResult, Reconciler } from '../../reconciler/reconciler.ts';
import type { Store } from '../../state/store.ts';
import { Couriers } from './project/couriers.ts';
import { FakeRunner } from './runner.ts';
import { Senders } from './senders.ts';
import type { Access, World } from './world.ts';

/** The more seldom a crash point is reached, the deadlier it is. The first prefix that fits it counts. */
const RARITIES = Object.entries({
  'call:during-effect': 12,
  'call:before-effect': 7,
  'call:after-receipt': 8,
  'call:after': 4,
  'call:': 2,
  'run:': 1,
  'delivery:answered': 12,
  'delivery:opened': 7,
  'delivery:looked': 1,
  'delivery:': 2,
});

function rarityOf({ project }: World, point: string): number {
  const rarity = RARITIES.find(([prefix]) => point.startsWith(prefix))?.[1] ?? 0.5;
  // A round reaches all the other points too, and would hardly ever get to its end.
  return project && !point.startsWith('delivery:') ? rarity / 4 : rarity;
}

/**
 * A real reconciler that stops before each transaction and each read of the source, until it is given
 * a turn. So the seed decides how passes interleave, and what the world does in the middle of one.
 */
export class Daemon {
  readonly owner: string;
  readonly senders: Senders;
  readonly #world: World;
  readonly #reconciler: Reconciler;
  readonly #waiting: (() => Promise<void>)[] = [];
  #pass: { result?: PassResult; error?: unknown } | null = null;
  #alive = true;

  constructor(world: World) {
    this.#world = world;
    this.owner = `reconciler-${world.serial()}`;
    const direct = world.access('reconciler');
    const { isShared } = world.store;
    const store: Access & Pick<Store, 'isShared'> = {
      isShared,
      read: (body) => this.#inTurn(() => direct.read(body)),
      write: (body) => this.#inTurn(() => direct.write(body)),
    };
    const crashPoint = (name: string) => {
      if (this.#alive && world.dice.chance(world.crashRate * rarityOf(world, name))) {
        world.count(`crash ${name}`);
        this.kill(`at ${name}`);
      }
      if (!this.#alive) throw new Error('killed');
    };
    this.senders = new Senders(world, this.owner, crashPoint);
    this.#reconciler = new Reconciler({
      store: store as Store,
      runner: new FakeRunner(world, this.owner, store),
      tools: this.senders,
      projects:
        world.project && new Couriers(world, world.project, this.senders, { owner: this.owner, crashPoint }),
      lease: isShared ? { isHeld: true, mayJudgeOthers: true } : undefined,
      source: {
        id: 'repository',
        head: () => this.#inTurn(async () => world.repository.head()),
        load: (revision) => this.#inTurn(async () => world.repository.load(revision)),
      },
      crashPoint,
    });
    world.daemons.push(this);
  }

  get isBusy(): boolean {
    return this.#alive && this.#pass !== null;
  }

  begin(options: PassOptions): void {
    this.#world.note(`${this.owner} begins a pass ${JSON.stringify(options)}`);
    this.#pass = {};
    this.#reconciler.pass(options).then(
      (result) => (this.#pass = { result }),
      (error) => (this.#pass = { error }),
    );
  }

  /** Gives its pass some turns. Resolves to the pass's result if that was enough to end it. */
  async advance(turns = Number.POSITIVE_INFINITY): Promise<PassResult | undefined> {
    for (let taken = 0; this.#alive && this.#pass && taken < turns; ) {
      const [next] = this.#waiting.splice(this.#chooseWaiting(), 1);
      if (next) taken++;
      await next?.();
      await this.#world.quiet();
      if (!this.#alive) return undefined;
      const { result, error } = this.#pass;
      if (error) throw error;
      if (!result) continue;
      this.#pass = null;
      return result;
    }
    return undefined;
  }

  kill(when: string): void {
    const { daemons, processes } = this.#world;
    this.#world.note(`${this.owner} is killed ${when}`);
    this.#alive = false;
    daemons.splice(daemons.indexOf(this), 1);
    for (const process of processes)
      if (process.parent === this.owner && process.state === 'gated') process.state = 'unstarted';
  }

  /** No dice are thrown while a lazy import is awaited, since the seed does not decide how long that takes. */
  #chooseWaiting(): number {
    return this.#waiting.length > 1 ? this.#world.dice.between(0, this.#waiting.length - 1) : 0;
  }

  #inTurn<T>(act: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => this.#waiting.push(() => act().then(resolve, reject)));
  }
}
