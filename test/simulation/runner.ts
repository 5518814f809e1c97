import type { Gate, Presence, RunFailure, Runner, RunResult } from '../../reconciler/ports.ts';
import { unmetAfter } from '../../src/runner/stop-conditions.ts';
import { jobDeliveries } from '../../state/tables/job-deliveries.ts';
import { jobs } from '../../state/tables/jobs.ts';
import type { Run } from '../../state/tables/runs.ts';
import { runs } from '../../state/tables/runs.ts';
import { HOST } from './database.ts';
import { type Process, signal } from './machine.ts';
import { temperOf } from './moves/agents.ts';
import { type Access, PLACES, type World } from './world.ts';

/** One reconciler's hands on the fake machine. Once that reconciler is dead they move nothing. */
export class FakeRunner implements Runner {
  readonly host = HOST;
  readonly owner: string;
  readonly #world: World;
  readonly #store: Access;

  constructor(world: World, owner: string, store: Access) {
    this.#world = world;
    this.owner = owner;
    this.#store = store;
  }

  isOwnerAlive(owner: string): boolean {
    return this.#world.isAlive(owner);
  }

  isProcessGone(owner: string): boolean {
    return !this.isOwnerAlive(owner);
  }

  async prepare(run: Run): Promise<Gate | RunFailure> {
    const world = this.#world;
    const [temper, { script }] = temperOf(world, run);
    const deeds = script(world, run);
    world.count(`temper ${temper}`);
    if (!Array.isArray(deeds)) return deeds;
    const delivery = world.project && (await this.#store.read((db) => jobDeliveries.find(db, run.jobId)));
    const clone = delivery && world.project?.prepareClone(delivery);
    const process: Process = {
      handle: `process-${world.processes.length}`,
      run,
      parent: this.owner,
      state: this.isOwnerAlive(this.owner) ? 'gated' : 'unstarted',
      script: deeds,
      ignoresSigterm: world.dice.chance(0.3),
      outbox: [],
      calls: [],
      delivered: 0,
      started: false,
      result: null,
    };
    world.processes.push(process);
    return {
      handle: process.handle,
      tokenHash: process.handle,
      open() {
        if (process.state !== 'gated') return;
        Object.assign(process, { state: 'alive', started: true });
        if (clone && world.dice.chance(0.85)) clone.edits.add(`agent-${run.id}`);
        world.note(`${process.handle} starts for ${run.id}, and ${temper}`);
      },
      abandon() {
        process.state = 'unstarted';
      },
    };
  }

  async adopt(): Promise<void> {}

  inspect(run: Run): Presence {
    const { state } = this.#processOf(run);
    return state === 'gated' ? 'alive' : state;
  }

  signal(run: Run, name: 'SIGTERM' | 'SIGKILL'): void {
    if (!this.isOwnerAlive(this.owner)) return;
    this.#world.note(`${this.owner} sends ${name} to ${run.handle}`);
    signal(this.#processOf(run), name);
  }

  /** Its place is saved only at the end, so a crash makes the next reconciler deliver reports again. */
  async drainOutbox(run: Run): Promise<void> {
    const process = this.#processOf(run);
    const { length } = process.outbox;
    for (const { operation, input, requestId } of process.outbox.slice(process.delivered))
      await this.#world.perform({ runId: run.id, requestId }, operation, input, this.#store);
    process.delivered = length;
  }

  async collect(run: Run): Promise<RunResult> {
    const { result } = this.#processOf(run);
    if (!result) throw new Error(`${run.id} was collected before it was gone`);
    if (result.failure) return result;
    const { store } = this.#world;
    const job = await store.read(async (db) => jobs.get(db, (await runs.get(db, run.id)).jobId));
    return { ...result, unmet: await unmetAfter(store, PLACES, run, job) };
  }

  async release(): Promise<void> {}

  #processOf({ id, handle }: Run): Process {
    const process = this.#world.processes.find((each) => each.handle === handle);
    if (!process) throw new Error(`${id} has no process`);
    return process;
  }
}
