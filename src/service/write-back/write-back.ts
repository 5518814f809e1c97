import type { Loaded } from '../../../reconciler/ports.ts';
import { messageOf, ReeveError } from '../../../specs/errors.ts';
import type { Store } from '../../../state/store.ts';
import { lastEventSeq } from '../../../state/tables/events.ts';
import { sync, syncState } from '../../../state/tables/sync.ts';
import type { StatusBranch } from './branch.ts';
import { renderReport, takeReport } from './report.ts';

const MAX_RACES = 5;
/** Changes that come close together share a commit. */
const PAUSE_MS = 1000;
const MAX_BACK_OFF_MS = 60_000;

/** Keeps the status branch in step with the store, beside the passes. Its failures are warnings. */
export class WriteBack {
  readonly #store: Store;
  readonly #branch: StatusBranch;
  readonly #warn: (message: string) => void;
  /** The last event that the branch is known to reflect, and its text then. */
  #written: { seq: number; text: string } | undefined;
  #triedSeq: number | undefined;
  #writing: Promise<void> | undefined;
  #notBefore = 0;
  #failures = 0;

  constructor(store: Store, branch: StatusBranch, warn: (message: string) => void) {
    this.#store = store;
    this.#branch = branch;
    this.#warn = warn;
  }

  /**
   * Makes a store's first revision bring the branch's statuses with it. If the branch cannot be read,
   * neither can the revision, so no work is declared that might already be finished.
   */
  async withHistory(loaded: Loaded): Promise<Loaded> {
    if ((await this.#store.read(syncState)).applied !== null) return loaded;
    try {
      const tip = await this.#branch.read();
      if (!tip) return loaded;
      const [{ parseReport }, { restore }] = await Promise.all([
        import('./parse-report.ts'),
        import('./restore.ts'),
      ]);
      const report = parseReport(tip.text);
      return { ...loaded, restore: (tx) => restore(tx, report, loaded.resources) };
    } catch (error) {
      if (!(error instanceof ReeveError)) throw error;
      const lead = `nothing runs until the status branch ${this.#branch.name} can be restored from`;
      throw new ReeveError('refused', `${lead}: ${error.message}`);
    }
  }

  /** Puts the branch's name in the store, before any push, so that no webhook takes that for a person's. */
  async announce(): Promise<void> {
    const { name } = this.#branch;
    if ((await this.#store.read(syncState)).statusBranches?.includes(name)) return;
    await this.#store.write(async (tx) => {
      const known = (await syncState(tx)).statusBranches ?? [];
      await sync.update(tx, 1, { statusBranches: [...new Set([...known, name])] });
    });
  }

  /** Starts a write if one may be due, and does not wait for it. */
  nudge(): void {
    if (this.#writing || performance.now() < this.#notBefore) return;
    this.#writing = this.#attempt().finally(() => {
      this.#writing = undefined;
    });
  }

  /** Writes what is left, unless that very state has just failed to be written. */
  async flush(): Promise<void> {
    await this.#writing;
    await this.#attempt(this.#triedSeq);
  }

  async #attempt(skipSeq = this.#written?.seq): Promise<void> {
    try {
      const seq = await this.#store.read(lastEventSeq);
      if (seq === skipSeq) return;
      this.#triedSeq = seq;
      await this.#write(seq);
      this.#failures = 0;
    } catch (error) {
      if (this.#failures++ === 0)
        this.#warn(
          `status is not written to ${this.#branch.name}, and will be tried again: ${messageOf(error)}`,
        );
    }
    this.#notBefore = performance.now() + Math.min(PAUSE_MS * 2 ** this.#failures, MAX_BACK_OFF_MS);
  }

  async #write(seq: number): Promise<void> {
    const { applied } = await this.#store.read(syncState);
    // A store that has not been restored yet knows less than the branch.
    if (applied === null) return;
    const current = async () => renderReport(await this.#store.read(takeReport));
    if (this.#written && this.#written.text === (await current())) {
      this.#written.seq = seq;
      return;
    }
    this.#written = undefined;
    // The branch is read before the store and moves only from that tip, so an older report never follows a newer.
    let tip = await this.#branch.read();
    for (let race = 1; !this.#written; race++) {
      const text = await current();
      try {
        if (text !== tip?.text)
          await this.#branch.append(tip, text, `Update status\n\nRevision: ${applied}\n`);
        this.#written = { seq, text };
      } catch (error) {
        const before = tip?.commit;
        tip = await this.#branch.read();
        if (tip?.commit === before || race === MAX_RACES) throw error;
      }
    }
  }
}
