import type { Tools } from '../../reconciler/ports.ts';
import { Superseded } from '../../specs/errors.ts';
import type { Store } from '../../state/store.ts';
import type { Call } from '../../state/tables/calls.ts';
import type { Places } from '../system/places.ts';
import type { Dispatcher } from './dispatcher.ts';
import type { SharedHost } from './leased-effector.ts';

/** Keeps count of a reconciler's work on Tools, which goes on beside its passes. The dispatcher loads on first use. */
export class ToolService implements Tools {
  readonly #store: Store;
  readonly #open: () => Promise<Dispatcher>;
  readonly #onDone: (error?: unknown) => void;
  readonly #settling = new Set<string>();
  readonly #working = new Set<Promise<unknown>>();
  #dispatcher: Promise<Dispatcher> | undefined;

  /** `onDone` hears when a call has been settled, or why it could not be. */
  constructor(store: Store, places: Places, onDone: (error?: unknown) => void, host?: SharedHost) {
    this.#open = async () => new (await import('./dispatcher.ts')).Dispatcher(store, places, host);
    this.#onDone = onDone;
    this.#store = store;
  }

  get isBusy(): boolean {
    return this.#working.size > 0;
  }

  use<T>(work: (dispatcher: Dispatcher) => Promise<T>): Promise<T> {
    this.#dispatcher ??= this.#open();
    const working = this.#dispatcher.then(work);
    this.#working.add(working);
    return working.finally(() => this.#working.delete(working));
  }

  settle(call: Call): void {
    if (this.#settling.has(call.id)) return;
    this.#settling.add(call.id);
    this.use((dispatcher) => dispatcher.settle(call))
      .then(() => this.#onDone(), this.#onDone)
      .finally(() => this.#settling.delete(call.id));
  }

  /** Waits for the calls in flight, whose answers would otherwise be lost, unless the store will take no answer. */
  async close(): Promise<void> {
    const isSuperseded = (error: unknown) => error instanceof Superseded;
    if (this.isBusy && (await this.#store.read(async () => false).catch(isSuperseded))) return;
    await Promise.allSettled(this.#working);
    await (await this.#dispatcher)?.toolbox.close();
  }
}
