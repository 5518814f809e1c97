import { driveCall, type LedgerAccess } from '../../reconciler/ledger/drive.ts';
import type { CallRequest } from '../../reconciler/ledger/request.ts';
import { takeTurn } from '../../reconciler/ledger/turn.ts';
import type { Tools } from '../../reconciler/ports.ts';
import type { Dispatcher } from '../../src/tools/dispatcher.ts';
import type { ToolService } from '../../src/tools/tool-service.ts';
import type { Call } from '../../state/tables/calls.ts';
import { HOST } from './database.ts';
import { declaredTool } from './facts.ts';
import { Violation } from './invariants/invariant.ts';
import type { World } from './world.ts';

const MAX_TURNS = 2000;

type Wanted = Parameters<Dispatcher['dispatch']>[0];

/**
 * One reconciler's calls in flight. Each is the real `driveCall`, which stops before every turn at the
 * ledger and on its way to and from the provider, until the seed lets it go on.
 */
export class Senders implements Tools {
  readonly paused: (() => void)[] = [];
  readonly #world: World;
  readonly #owner: string;
  readonly #crashPoint: LedgerAccess['crashPoint'];
  readonly #settling = new Set<string>();
  #errors: unknown[] = [];

  constructor(world: World, owner: string, crashPoint: LedgerAccess['crashPoint']) {
    this.#world = world;
    this.#owner = owner;
    this.#crashPoint = crashPoint;
  }

  get isBusy(): boolean {
    return this.paused.length > 0;
  }

  /** As much of a reconciler's Tools as the `call` operation uses. */
  get service(): ToolService {
    const dispatcher = { toolbox: { checkArguments() {} }, dispatch: (wanted: Wanted) => this.#send(wanted) };
    return { use: (work: (given: unknown) => unknown) => work(dispatcher) } as unknown as ToolService;
  }

  settle(call: Call): void {
    if (this.#settling.has(call.id)) return;
    this.#settling.add(call.id);
    const wanted = { ...call, runId: null, urls: [], settlesOnly: true as const };
    this.watch(
      this.pause()
        .then(() => this.#send(wanted))
        .then(() => this.#settling.delete(call.id)),
    );
  }

  /** Keeps what the work throws for `advance`, unless that is only its reconciler's death. */
  watch(work: Promise<unknown>): void {
    work.catch((error) => this.#world.isAlive(this.#owner) && this.#errors.push(error));
  }

  /** Lets the calls of all living reconcilers go on, in any order. */
  static async advance(world: World, turns = Number.POSITIVE_INFINITY): Promise<void> {
    for (let taken = 0; ; taken++) {
      const all = world.daemons.map(({ senders }) => senders);
      for (const senders of all) for (const error of senders.#errors) throw error;
      const busy = all.filter(({ isBusy }) => isBusy);
      if (busy.length === 0 || taken >= turns) return;
      if (taken === MAX_TURNS) throw new Violation('every call ends', `one is going after ${taken} turns`);
      const { paused } = world.dice.pick(busy) as Senders;
      paused.splice(world.dice.between(0, paused.length - 1), 1)[0]?.();
      await world.quiet();
    }
  }

  #send(wanted: Wanted) {
    const world = this.#world;
    const spec = declaredTool(world, wanted.tool);
    const effector = world.provider.effectorFor(spec, () => this.pause());
    const request: CallRequest = {
      ...wanted,
      sender: 'reeve',
      owner: this.#owner,
      host: world.store.isShared ? HOST : null,
      isGated: 'arm' in effector,
    };
    const store = world.access('ledger');
    const ledger: LedgerAccess = {
      turn: async (input) => {
        await this.pause();
        const turn = await store.write((tx) => {
          if (!world.isAlive(this.#owner))
            world.breach ??= new Error(`${this.#owner} writes after its death`);
          return takeTurn(tx, request, input, (owner) => !world.isAlive(owner));
        });
        if (turn.do === 'wait' && turn.isSharing) world.count('call shared');
        return turn;
      },
      async sleep(ms) {
        world.now += ms;
      },
      crashPoint: this.#crashPoint,
    };
    return driveCall(ledger, effector, !wanted.settlesOnly);
  }

  pause(): Promise<void> {
    return new Promise((resume) => this.paused.push(resume));
  }
}
